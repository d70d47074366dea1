"""Start Smilebench."""
