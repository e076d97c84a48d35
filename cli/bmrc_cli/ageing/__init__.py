"""Months of a simulated station's life, for the demo and for trying the warnings of drift."""
