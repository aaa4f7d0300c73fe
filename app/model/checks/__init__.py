"""Views that show whether a repair can be trusted: maps, profiles, spectra, and the report that holds them."""
