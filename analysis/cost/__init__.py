"""Costs of turbines and of sites."""
