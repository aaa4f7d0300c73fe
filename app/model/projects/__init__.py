"""Saving a document and opening it again. Nothing else in the model imports it."""
