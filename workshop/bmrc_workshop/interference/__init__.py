"""Traction interference in a recording of rail current, band by band."""
