"""The simulator of cameras and film, and the training of the two networks that measure and remove noise."""
