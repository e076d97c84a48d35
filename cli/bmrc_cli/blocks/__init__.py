"""The steps of `bmrc block`."""
