"""QGIS projects and layer styles, written without QGIS."""
