"""The parts of a user's own problem: how it is described, and what its function returns."""
