"""Onshore wind potential in PostGIS."""

__version__ = "0.1.0"
