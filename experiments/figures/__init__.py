"""One file per kind of figure. kinds.py names them."""
