"""The regulation table of tonal track circuits, from a spreadsheet into a station file."""
