"""Stripes along the lines of a sensor, at any angle. Both default methods take them off before anything else."""
