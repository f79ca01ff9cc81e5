"""The work programme: what the coming years need, and what fits the budget."""
