"""Harmonic sums, polylogarithms and Mellin transforms."""
