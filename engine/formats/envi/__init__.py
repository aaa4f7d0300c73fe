"""A text header beside raw values: ENVI's, and ESRI's."""
