"""Point control circuits: the shipped schemes, and what a station makes of them."""
