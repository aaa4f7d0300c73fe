"""ENVI: a text header beside raw values. It imports geo/."""
