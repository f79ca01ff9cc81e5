"""How a point's level wears over time: gamma processes, read with measurement error."""
