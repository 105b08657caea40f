"""A comparison of quotes, in words and tables."""
