"""Formulas as numbers, at complex N and at 0 < x < 1."""
