"""Translates between QGIS and the core. It holds no mathematics."""
