"""Finds slow drifts in the archived series, and warns before they reach their limits."""
