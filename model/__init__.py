"""NumPy and numba on arrays. No database, no files."""
