"""The main window, its docks, and the command line."""
