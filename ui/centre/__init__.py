"""The middle of the window: what to do next, and then the results."""
