"""Private: one run, a folder of runs, studies and comparisons."""
