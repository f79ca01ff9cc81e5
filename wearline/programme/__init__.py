"""The planner: which points to renew in which season, as sections, ranked sites and yearly totals."""
