"""The real `wearline serve` through 100 seeded faults. See `__main__`."""
