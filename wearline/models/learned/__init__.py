"""Scikit-learn models of a point's next reading, and their blend with the wear model."""
