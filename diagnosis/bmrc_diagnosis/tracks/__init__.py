"""Tonal track circuits: their levels, told apart from what trains do to them."""
