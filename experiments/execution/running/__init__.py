"""Doing the runs that the store lacks, here or on a cluster."""
