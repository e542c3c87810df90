"""Dominance, nondominated sorting, and choosing well-spread points."""
