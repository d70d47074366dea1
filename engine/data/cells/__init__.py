"""Text to numbers, dates, times and contracts, as people and exchanges write them."""
