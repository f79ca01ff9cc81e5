"""Prefect tasks: load, call the library, save."""
