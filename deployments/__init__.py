"""Every way a flow gets started."""

import wearline  # noqa: F401  (importing it makes this package's old import paths work)
