"""The daily voltage record."""
