"""Analyses beside the plan: the backtest, the goodness-of-fit tests and the comparison of strategies."""
