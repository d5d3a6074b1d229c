"""Arithmetic modulo word-sized primes."""
