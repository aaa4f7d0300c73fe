"""HDF5 and netCDF: files of many arrays, of which one is repaired and all the rest is kept."""
