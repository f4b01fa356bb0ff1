"""Power hour by hour, from a series of the weather."""
