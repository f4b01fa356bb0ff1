"""Exports, report and QGIS project."""
