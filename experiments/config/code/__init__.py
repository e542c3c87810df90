"""Users' own code, as a config names it."""
