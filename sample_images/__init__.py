"""Sample pictures; CREDITS.md says whose they are."""
