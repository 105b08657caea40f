"""Private: flags in, exit code out."""
