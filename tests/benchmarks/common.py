"""What the benchmark commands share. Importing it also makes tests/support importable."""

import argparse
import platform
import sys
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import loadmat

from rankfill.engine.threads import available_threads

sys.path.insert(0, str(Path(__file__).parents[1]))

DOCS = Path(__file__).parents[2] / "docs"
IMAGES = DOCS / "images"
# These files state no licence, so they are not shipped. Each is published in this GitHub repository and folder.
PUBLISHED = {
    "scenery.jpg": "xueshengke/TNNR, as pic/re4.jpg",
    "red-tree.jpg": "xueshengke/TNNR, as pic/re1.jpg",
    "dino_trimmed.mat": "jhh37/lrmf-datasets",
    "windows.jpg": "Li-X-P/Codes-of-MC, in L0-BCD/",
    "windows_mask.mat": "Li-X-P/Codes-of-MC, in L0-BCD/",
    "jasperRidge2_R198.mat": "ricardoborsoi/MUA_SparseUnmixing, in real_data/",
}


def parser(description):
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--data", type=Path, metavar="DIR", help=f"a folder that holds {', '.join(PUBLISHED)}")
    return made


def find(folder, name):
    """The file, or None after saying that its rows are left out."""
    if folder and (folder / name).exists():
        return folder / name
    print(
        f"Left out for want of {name}, published on GitHub in {PUBLISHED[name]}. Pass its folder as --data.",
        file=sys.stderr,
    )
    return None


def grey(path):
    return np.asarray(Image.open(path).convert("L")) / 255


def first_array(path):
    return next(value for name, value in loadmat(path).items() if not name.startswith("_"))


def machine():
    return (
        f"{available_threads()} cores, {platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}"
    )


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def each(names, figures, style):
    return ", ".join(f"{name} {figure:{style}}" for name, figure in zip(names, figures, strict=True))
