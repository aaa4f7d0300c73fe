"""Retouching that needs no completion: lifting a stain off the picture under it, and the clone brush."""
