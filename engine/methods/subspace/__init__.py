"""`subspace`, the default for cubes, which docs/subspace.md explains. It imports groups/ and `patch`.

Its kin is FastHyMix (Zhuang and Ng, 2021): whiten the bands, take out spikes, and denoise the leading components.
"""
