"""One file per kind of table. kinds.py names them."""
