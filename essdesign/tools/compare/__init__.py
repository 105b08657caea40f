"""essdesign compare: each storage type alone, beside the others and beside doing nothing."""
