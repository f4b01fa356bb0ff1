"""Views, functions, comments and grants, applied in the order of their file names."""
