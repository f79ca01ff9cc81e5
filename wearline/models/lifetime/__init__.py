"""How long a point or a pipe lasts: Weibull laws fitted to censored lifetimes, and their tests."""
