"""What the pages say: each module turns some of a plan's tables into blocks."""
