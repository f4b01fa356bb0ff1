"""Yields of an existing fleet, and their validation."""
