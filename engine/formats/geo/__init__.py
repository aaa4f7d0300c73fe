"""Georeferencing and maps' metadata. GDAL does the geography, and is loaded only for a file that has some."""
