"""Quantities over time: recent values, and each hour's lowest, mean and highest."""
