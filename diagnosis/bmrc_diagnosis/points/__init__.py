"""Follows the control circuits of points."""
