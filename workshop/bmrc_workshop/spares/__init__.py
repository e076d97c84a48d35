"""How many spares to keep."""
