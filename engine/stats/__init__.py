"""Error measures, tests and regressions. Nothing here knows of options."""
