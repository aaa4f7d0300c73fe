"""`series`: gaps in a series of dates, filled from time, from similar pixels and from their surroundings."""
