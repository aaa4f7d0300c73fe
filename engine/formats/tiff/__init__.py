"""TIFF, which holds photos, maps and cubes alike. It imports photo/ and geo/."""
