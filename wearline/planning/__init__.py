"""From a line's history to its models, thresholds, sections and dates."""
