"""Registers and lists of existing turbines."""
