"""Choosing which sections to renew in which season, within a budget for each year."""
