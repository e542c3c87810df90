"""The kinds of table, which names.py lists, and the formats that a table is written in."""
