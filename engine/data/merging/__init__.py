"""The parts that files gave, set side by side to make one Market."""
