"""Tests for a relay block on the workshop's bench."""
