"""The entries of a config's lists: algorithms, problems, other tools' results, and outputs."""
