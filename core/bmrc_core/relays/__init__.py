"""One model of relay circuits, for small stations and for the workshop's block tests."""
