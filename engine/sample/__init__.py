"""A Market to the quotes that a study uses: prices, forwards, filters, classes and dates."""
