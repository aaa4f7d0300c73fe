"""Repeating a repair away from the window: recipes, single files, batches, and what they write."""
