"""Existing turbines: matching their types, and judging calculated yields."""
