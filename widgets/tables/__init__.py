"""Grids that show a `Table`."""
