"""Private: checks a Document and turns it into a Case."""
