"""Fit the network that tells a sensor's stripes from lines in the scene, on simulated lines alone.

python -m rankfill.engine.training.stripes PHOTOS -o resources/stripe_origin.json
"""

import argparse
import json
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage, optimize, special

from rankfill.engine.methods.stripes.finding import judge
from rankfill.engine.methods.stripes.lines import Lines, pairs_across
from rankfill.engine.methods.stripes.origin import measures, odds

Rng = np.random.Generator
_FINE = 8  # Samples for each pixel, before the lens.
_AS_STRONG = 2.5  # Of the scene. A regular pattern, or a few lines, this strong and alike in all bands is ambiguous.
_HIDDEN, _DECAY = 24, 1e-3


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _scene(rng: Rng, photos: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A photo, or a cube mixed from smooth spectra as photos say; and the spectrum of something that could be in it."""
    height, width, bands = (
        int(rng.integers(64, 140)),
        int(_log_uniform(rng, 64, 500)),
        rng.choice([1, 1, 1, 1, 3, 3, 4, 6, 10, 20]),
    )

    def crop() -> np.ndarray:
        photo = np.rot90(photos[rng.integers(len(photos))], int(rng.integers(4)))
        photo = np.pad(
            photo, ((0, max(0, height - len(photo))), (0, max(0, width - photo.shape[1])), (0, 0)), "symmetric"
        )
        top, left = rng.integers((len(photo) - height + 1, photo.shape[1] - width + 1))
        return photo[top : top + height, left : left + width] / 255

    if bands <= 3:
        scene = crop() if bands == 3 else crop().mean(2, keepdims=True)
        material = np.clip(rng.random() + rng.choice([0, 0.2]) * rng.normal(size=bands), 0, 1)
    else:
        shares = np.dstack([crop().mean(2) * _log_uniform(rng, 0.1, 1) for _ in range(rng.integers(2, 6))])
        spectra = np.exp(
            ndimage.gaussian_filter1d(rng.normal(size=(shares.shape[2], bands)), rng.uniform(0.5, bands / 5))
        )
        scene = shares @ spectra
        material = scene.mean((0, 1)) + rng.normal(size=len(spectra)) * shares.std((0, 1)) * 2 @ spectra
    haze = rng.choice([0, 1]) * rng.uniform(0, 2) * scene.mean()
    return scene + haze, material + haze


def _with_sensors_stripes(rng: Rng, scene: np.ndarray) -> tuple[np.ndarray, bool]:
    """And whether they are to be removed unasked."""
    height, width, bands = scene.shape
    shared = rng.choice([0, 0, 1, rng.random()])
    lines = shared**0.5 * rng.normal(size=(width, 1)) + (1 - shared) ** 0.5 * rng.normal(size=(width, bands))
    kind, strength = (
        rng.choice(["all", "all", "periodic", "few"]),
        _log_uniform(rng, 0.03, 5),
    )
    if kind == "periodic":  # A scanner with so many detectors.
        lines = lines[np.arange(width) % rng.choice([2, 4, 6, 8, 10, 16, 16, 20, 32, 40])]
    elif kind == "few":
        signs = np.sign(lines) if rng.random() < 0.7 else rng.choice([-1, 1])
        chosen = rng.random((width, rng.choice([1, bands]))) < _log_uniform(rng, 0.01, 0.2)
        lines = signs * chosen * (1 + rng.choice([0, 1]) * np.abs(lines))
    if rng.random() < 0.4 and kind == "all":  # Resampling, or an amplifier that several detectors share.
        lines = ndimage.gaussian_filter1d(lines, rng.uniform(0.3, 1.0), 0) + rng.choice([0, 0, 0.3]) * lines
    if rng.random() < 0.3:
        lines = lines * np.exp(rng.normal(size=bands)) * (rng.random(bands) < rng.uniform(0.2, 1) if bands > 4 else 1)
    errors = np.broadcast_to(lines / (lines.std() + 1e-9), scene.shape)
    if rng.random() < 0.2:
        drift = ndimage.gaussian_filter1d(rng.normal(size=scene.shape), height / 4, 0)
        errors = errors * (1 + rng.uniform(0.2, 1) * drift / drift.std())
    if rng.random() < 0.35:
        errors = errors * scene / np.sqrt((scene**2).mean((0, 1)) + 1e-9)
    spread = (scene - scene.mean(0)).std((0, 1))
    return scene + strength * spread * errors, kind == "all" or strength < _AS_STRONG or (bands > 1 and shared < 0.9)


def _with_scenes_lines(rng: Rng, scene: np.ndarray, material: np.ndarray) -> np.ndarray:
    """Rows of crops, pinstripes, bars, ditches or spectral lines, seen through a lens."""
    height, width, _ = scene.shape
    across, kind = np.arange(width * _FINE) / _FINE, rng.choice(["rows", "rows", "bars", "few"])
    if kind == "rows":
        period = _log_uniform(rng, 2.6, 24)
        phase = (across / (round(period) if rng.random() < 0.3 else period) + rng.random()) % 1
        cover = (1 + np.cos(2 * np.pi * phase)) / 2 if rng.random() < 0.4 else 1.0 * (phase < rng.uniform(0.1, 0.6))
    elif kind == "bars":
        widths = np.rint(rng.integers(1, 5, width) * rng.uniform(1, 3) * _FINE).astype(int)
        cover = 1.0 * np.repeat(np.arange(width) % 2, widths)[: len(across)]
    else:
        cover, is_varied = np.zeros(len(across)), rng.random() < 0.5
        for place in rng.uniform(0, width, rng.integers(3, max(5, width // 10))):
            cover[np.abs(across - place) < rng.uniform(0.4, 1.6)] = rng.uniform(0.1, 1) if is_varied else 1
    if rng.random() < 0.4:  # The field ends.
        cover *= (across / width + rng.random()) % 1 < rng.uniform(0.3, 0.85)
    cover = (
        ndimage.gaussian_filter1d(cover, _FINE * rng.uniform(0.1 if kind == "bars" else 0.35, 1.2))
        .reshape(width, _FINE)
        .mean(1)[:, None]
    )
    growth = ndimage.gaussian_filter(rng.normal(size=(height, width, 1)), (rng.uniform(2, 30), rng.uniform(1, 30), 0))
    cover = cover * _log_uniform(rng, 0.15, 1) * (1 + rng.choice([0, 0.1, 0.3]) * growth / growth.std())
    mean = scene.mean((0, 1))
    ground = mean + (scene - mean) * _log_uniform(rng, 0.02, 1)
    return ground + cover * (material - (ground if rng.random() < 0.7 else mean))  # It hides the ground, or glows.


def examples(photos: list[np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """The measures of lines that pass for stripes, and whether each is to be removed."""
    rng, found, labels = np.random.default_rng(0), [], list[bool]()
    while len(labels) < count:
        scene, material = _scene(rng, photos)
        spread = scene.std()
        x, label = (
            _with_sensors_stripes(rng, scene)
            if 2 * sum(labels) < len(labels)
            else (_with_scenes_lines(rng, scene, material), False)
        )
        x = (x + rng.normal(size=x.shape) * spread * _log_uniform(rng, 0.005, 0.15)).astype(np.float32)
        pairs = pairs_across(x, np.ones(x.shape, bool), lines := Lines(90), 128)
        if (verdict := judge(pairs, lines)) and verdict.is_sure:
            found.append(measures(pairs))
            labels.append(label)
    return np.array(found), np.array(labels)


def fit(found: np.ndarray, labels: np.ndarray) -> dict[str, np.ndarray]:
    centres, spreads, inputs = found.mean(0), found.std(0), found.shape[1]
    x = np.c_[(found - centres) / spreads, np.ones(len(found))]

    def parts(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return weights[: -_HIDDEN - 1].reshape(inputs + 1, _HIDDEN), weights[-_HIDDEN - 1 : -1], weights[-1]

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        first, second, bias = parts(weights)
        scores = (hidden := np.tanh(x @ first)) @ second + bias
        slope = (special.expit(scores) - labels) / len(x)
        gradient = np.r_[(x.T @ (np.outer(slope, second) * (1 - hidden**2))).ravel(), slope @ hidden, slope.sum()]
        return np.mean(
            np.logaddexp(0, scores) - labels * scores
        ) + _DECAY * weights @ weights / 2, gradient + _DECAY * weights

    start = 0.2 * np.random.default_rng(0).normal(size=(inputs + 2) * _HIDDEN + 1)
    first, second, bias = parts(optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 600}).x)
    return {
        "centres": centres,
        "spreads": spreads,
        "first": first[:-1],
        "biases": first[-1],
        "second": second,
        "bias": bias,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of undamaged JPEG photos")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--examples", type=int, default=4000)
    arguments = parser.parse_args()
    photos = [np.asarray(Image.open(path).convert("RGB")) for path in sorted(arguments.photos.glob("*.jpg"))]
    found, labels = examples(photos, arguments.examples)
    held = len(labels) // 5
    weights = fit(found[held:], labels[held:])
    removed = odds(weights, found[:held]) > 0
    right, wrong = removed[labels[:held]].mean(), removed[~labels[:held]].mean()
    print(f"Of held-out lines, it removes {right:.1%} of the sensors' and {wrong:.1%} of the others.")
    arguments.output.write_text(
        json.dumps({name: np.round(values, 4).tolist() for name, values in weights.items()}) + "\n"
    )


if __name__ == "__main__":
    main()
