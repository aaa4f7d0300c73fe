"""The open file, and the work on top of it."""
