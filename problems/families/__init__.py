"""The built-in problems, each family with its true fronts. catalogue.py names them."""
