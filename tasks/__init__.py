"""Prefect tasks: load, call the library, save."""

import wearline  # noqa: F401  (importing it makes this package's old import paths work)
