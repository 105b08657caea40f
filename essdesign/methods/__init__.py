"""Private: the ways to search for a plan."""
