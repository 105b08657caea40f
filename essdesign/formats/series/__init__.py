"""Reads one column of a downloaded file onto a regular grid of real time."""
