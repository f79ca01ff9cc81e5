"""Prefect flows: the order of the steps."""

import wearline  # noqa: F401  (importing it makes this package's old import paths work)
