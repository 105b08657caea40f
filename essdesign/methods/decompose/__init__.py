"""Private: solves a long horizon by pricing the stores apart from the network. docs/method.md explains it."""
