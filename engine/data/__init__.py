"""Files to canonical tables, and those to a Market."""
