"""The machine beneath a run: safe files, compiled kernels, progress and Cancel."""
