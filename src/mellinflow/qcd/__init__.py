"""Renormalisation, assembly and the checks of a run."""
