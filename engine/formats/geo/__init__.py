"""Georeferencing, and how it gets from one format to another."""
