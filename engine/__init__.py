"""All of Smilebench's computation."""
