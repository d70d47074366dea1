"""What GARCH option models share: one set of parameters, and a variance that returns filter."""
