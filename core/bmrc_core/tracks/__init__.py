"""Tonal track circuits as the station file describes them."""
