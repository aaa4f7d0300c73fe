"""`patch`, the default for photos, which docs/patch.md explains. It imports groups/ and detection.

Its kin are NL-Bayes (Lebrun, Buades and Morel, 2013), which gives each group of similar patches a Gaussian, and EPLL
(Zoran and Weiss, 2011), which makes overlapping patches agree.
"""
