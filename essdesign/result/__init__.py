"""Private: the audit, the costs and the record of a run."""
