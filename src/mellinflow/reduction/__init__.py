"""Integration-by-parts reduction over prime fields."""
