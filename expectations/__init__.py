"""Great Expectations suites and the code that runs them."""

import wearline  # noqa: F401  (importing it makes this package's old import paths work)
