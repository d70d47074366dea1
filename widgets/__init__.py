"""Reusable Qt parts. They never import `ui`."""
