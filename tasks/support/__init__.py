"""What the steps share, and the smaller tasks that they call."""
