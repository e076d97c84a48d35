"""Small stations, whose relays are watched one by one."""
