"""Repair a cube that is large enough to be mapped and tiled, over its own file, in the current folder."""

import numpy as np

import rankfill
from rankfill.cli.main import main

HEIGHT, WIDTH, BANDS = 320, 400, 100  # Past the 12 million values from which a run goes in tiles.
rng = np.random.default_rng(0)
truth = rng.random((HEIGHT, WIDTH, 3)) @ rng.random((3, BANDS))
holed = truth.copy()
holed[:40, 7, 20] = np.nan
rankfill.write("cube.npy", holed)
assert main(["repair", "cube.npy", "-o", "cube.npy", "--force"]) == 0
assert np.abs(rankfill.read("cube.npy").data - truth).max() < 0.01
