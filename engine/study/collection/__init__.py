"""A study's collection of runs: one for each underlying and variant, and what they say together."""
