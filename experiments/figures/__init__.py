"""The kinds of figure, which names.py lists, and the style that they share."""
