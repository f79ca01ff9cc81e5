"""Delivering each team's share of a run, by folder or by mail, and sending alerts to the operator."""
