"""Private: a project's life. Its years, and the money of what is built in them."""
