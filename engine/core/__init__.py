"""The types that every layer shares: arrays, errors, notices, settings and result values."""
