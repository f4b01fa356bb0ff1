"""Hourly wind from reanalyses and stations."""
