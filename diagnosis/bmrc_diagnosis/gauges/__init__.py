"""Slow analogue channels: their limits, and their own faults."""
