"""Strategies simulated side by side, and what to conclude from them."""
