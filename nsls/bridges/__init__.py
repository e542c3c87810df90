"""pymoo in both directions, and users' own algorithms."""
