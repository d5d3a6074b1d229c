"""Mellin moments of integrals: directly, and from differential equations."""
