"""The study specification, the runner and the project file."""
