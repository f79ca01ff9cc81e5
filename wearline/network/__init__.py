"""The roads themselves: the names of their lines, and their markers."""
