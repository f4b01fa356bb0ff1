"""Thin commands. Heavy imports stay inside the functions, so that the program starts fast."""
