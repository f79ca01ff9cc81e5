"""Lifetime and wear models. They take arrays and return frozen results."""
