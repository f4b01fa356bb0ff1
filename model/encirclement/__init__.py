"""Encirclement of settlements by turbines (Hennecke 2024, chapter 5).

Coordinates are in metres of one projected CRS. Bearings are degrees clockwise from grid north.
"""
