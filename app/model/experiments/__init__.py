"""Experiments: a grid of runs over several inputs and seeds, for `rankfill.compare` and its command."""
