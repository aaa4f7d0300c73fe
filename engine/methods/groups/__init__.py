"""Rounds on groups of similar patches, which `patch` and `subspace` share. It imports no method."""
