"""Forms that are made from the declaration of a group of settings."""
