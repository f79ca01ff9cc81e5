"""From a file's bytes to a table of a known kind: formats, headers, values and locations."""
