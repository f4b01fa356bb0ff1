"""Scenarios and steps: pull from the database, call the model, write back."""
