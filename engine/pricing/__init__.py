"""Pure pricing formulas on arrays."""
