"""Feynman graphs from QGRAF model files."""
