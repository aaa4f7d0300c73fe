"""Masks that the user edits, and the rules that make them."""
