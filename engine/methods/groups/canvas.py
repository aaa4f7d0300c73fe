"""The picture that the stages of `patch` work on, in its own units."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.threads import Pool


@dataclass(eq=False)
class Canvas:
    """Arrays are (H, W, C). Stages change them in place."""

    observed: np.ndarray  # It may be `x` itself, if no known value is to be judged.
    x: np.ndarray  # The estimate.
    known: np.ndarray  # The observed values that may yet be judged inliers or outliers.
    unobserved: np.ndarray  # What is missing, or too doubtful to rely on.
    outlier: np.ndarray  # What is more likely corrupted than not.
    active: np.ndarray  # What the rounds are to work on.
    noise: float
    pool: Pool
