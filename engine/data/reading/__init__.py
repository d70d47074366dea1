"""Grids of text to canonical tables, one file at a time."""
