"""Everything between an algorithm and a user's function."""
