"""The summary of all studies in a results folder."""
