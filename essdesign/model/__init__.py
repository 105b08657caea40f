"""Private: the mathematics, compiled from a Case into a Program."""
