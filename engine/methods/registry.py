"""Every method, by name."""

from rankfill.engine.errors import unknown_name
from rankfill.engine.methods.als import als
from rankfill.engine.methods.base import Method, Options
from rankfill.engine.methods.biharmonic import biharmonic
from rankfill.engine.methods.factors import FactorOptions
from rankfill.engine.methods.truncated import TruncatedOptions, hoat, homt

_ALL = [
    Method(
        "homt",
        "HOMT",
        "Holes plus spikes or salt and pepper, in cubes, matrices and pictures with repeating structure.",
        homt,
        TruncatedOptions,
        detects=True,
    ),
    Method(
        "hoat",
        "HOAT",
        "The same damage as HOMT, in gentler steps that take longer.",
        hoat,
        TruncatedOptions,
        detects=True,
    ),
    Method("als", "Least squares (ALS)", "Holes in data with no corruptions. A baseline.", als, FactorOptions),
    Method(
        "biharmonic",
        "Biharmonic",
        "Thin scratches and small holes in ordinary photos: a smooth fill from their edges.",
        biharmonic,
        Options,
        on_matrices=False,
    ),
]
AUTO = "Chooses for you: homt, whatever the data."
METHODS = {method.name: method for method in _ALL}


def find_method(name: str, channels: int, has_rank: bool) -> Method:
    """The named method, or the one that `auto` means for data with this many channels."""
    if not isinstance(name, str) or (name != "auto" and name not in METHODS):
        raise unknown_name("method", name, ["auto", *METHODS])
    return METHODS["homt" if name == "auto" else name]
