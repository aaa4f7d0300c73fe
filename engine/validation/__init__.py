"""Repairs of sound values that were hidden like the holes, which show how wrong the real fills are likely to be."""
