"""Spending a budget: by a price on money, on independent projects, or on the worst first."""
