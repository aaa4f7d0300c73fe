"""What neighbouring pixels say about a spectrum with holes: a little where the holes are few, and most where not."""
