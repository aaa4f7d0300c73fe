"""Benchmarks on real data. Run each from the folder above, as `python -m real.marks`."""
