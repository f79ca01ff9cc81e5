"""Getting each team its part of a run, once."""
