"""Prefect tasks: read the store, call the library, write the store."""
