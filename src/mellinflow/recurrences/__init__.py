"""Guessing and solving recurrences."""
