"""Processes that share the evaluations of one run."""
