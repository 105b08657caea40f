"""Private: ``study --plan``, which holds a design fixed and varies the rest."""
