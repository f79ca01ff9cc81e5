"""What happened on a line: points, renewals, cycles and zones."""
