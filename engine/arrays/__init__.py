"""Rasters, masks, boxes and units: the values that all else passes around. It imports no other folder."""
