"""`subspace`: a Gaussian over the bands, and patch groups over its leading components. docs/subspace.md explains it."""
