"""All code that depends on the private parts of numba, NumPy or CPython."""
