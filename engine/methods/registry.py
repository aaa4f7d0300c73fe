"""Every method, by name: the built-in ones, and then the plug-ins that have been added."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.errors import RankfillError, unknown_name
from rankfill.engine.methods import costs
from rankfill.engine.methods.base import Method, Options, PluginSource, RankOptions
from rankfill.engine.methods.baselines import als, biharmonic, rpca, svt_svp, tctv, tnn, tubal
from rankfill.engine.methods.matrix.factors import BASES, FactorOptions
from rankfill.engine.methods.papers import homt_hoat, lp, ormc, parsumi, tnnr
from rankfill.engine.methods.patch.method import PATCH_DETAILS, patch, survey_photo
from rankfill.engine.methods.patch.options import PatchOptions
from rankfill.engine.methods.plugins import adapter, installed
from rankfill.engine.methods.plugins.failures import users_code
from rankfill.engine.methods.series.method import series
from rankfill.engine.methods.series.state import SeriesOptions
from rankfill.engine.methods.subspace.method import SUBSPACE_DETAILS, subspace, survey_cube
from rankfill.engine.methods.subspace.state import SubspaceOptions
from rankfill.engine.options import options_of

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_P = {"p": lp.P_CANDIDATES}
_low_rank = partial(Method, details=BASES)

# fmt: off
_ALL = [
    Method("patch", "Patch groups", patch, PatchOptions, costs.tile_by_tile, detects=True, on_matrices=False,
           channels=(1, 16), tiled=True, has_stages=True,
           survey=survey_photo, details=PATCH_DETAILS, time_follows_holes=True,
           strengths=("brightness_strength", "colour_strength", "keep_grain"), grain="grain",
           good_for="Photos and scans: scratches, text, tears, dust, impulses and noise."),
    Method("subspace", "Subspace", subspace, SubspaceOptions, costs.tile_by_tile, detects=True, on_matrices=False,
           channels=(1, 2000), tiled=True, has_stages=True, survey=survey_cube, details=SUBSPACE_DETAILS,
           good_for="Cubes and stacks: dead detectors, columns and bands, spikes, stripes, noise."),
    Method("series", "Series of dates", series, SeriesOptions, costs.tile_by_tile, on_matrices=False,
           channels=(1, 4000), tiled=True, on_dates=True, has_stages=True,
           good_for="Clouds and other gaps in a series of dates. It says how sure each fill is."),
    _low_rank("homt", "HOMT", homt_hoat.homt, homt_hoat.TruncatedOptions, costs.alternating, detects=True,
              good_for="Holes plus spikes or salt and pepper, in cubes, matrices and pictures with repeating "
                       "structure."),
    _low_rank("hoat", "HOAT", homt_hoat.hoat, homt_hoat.TruncatedOptions, costs.alternating, detects=True,
              good_for="The same damage as HOMT, in gentler steps that take longer."),
    _low_rank("lp-reg", "lp regression", lp.lp_regression, lp.RegressionOptions, costs.alternating,
              detects=True, searches=_P,
              good_for="Heavy-tailed noise with no clear line between sound and corrupted values."),
    _low_rank("lp-admm", "lp ADMM", lp.lp_admm, lp.AdmmOptions, costs.alternating, detects=True, searches=_P,
              good_for="The same noise as lp regression, with unweighted least-squares steps."),
    _low_rank("parsumi", "PARSuMi", parsumi.parsumi, parsumi.ParsumiOptions, costs.gauss_newton, detects=True,
              good_for="Ill-conditioned matrices of known rank with much missing: tracks, stacks under many lights."),
    _low_rank("tnnr-admm", "TNNR-ADMM", tnnr.tnnr_admm, tnnr.TnnrAdmmOptions, costs.singular,
              good_for="Holes in clean pictures. It keeps detail beyond the rank, so the rank matters little."),
    _low_rank("tnnr-apgl", "TNNR-APGL", tnnr.tnnr_apgl, tnnr.ApglOptions, costs.singular,
              good_for="Holes in pictures with a little noise: it need not match the known values exactly."),
    _low_rank("tnnr-admmap", "TNNR-ADMMAP", tnnr.tnnr_admmap, tnnr.AdaptiveOptions, costs.singular,
              good_for="The same as TNNR-ADMM, in fewer iterations."),
    Method("ormc", "ORMC", ormc.ormc, ormc.OrmcOptions, costs.alternating, detects=True, details=ormc.DETAILS,
           good_for="Whole columns, bands or frames that are spoilt. It says which."),
    _low_rank("als", "Least squares (ALS)", als.als, FactorOptions, costs.alternating,
              good_for="Holes in data with no corruptions. A baseline."),
    _low_rank("svt", "SVT", svt_svp.svt, svt_svp.SvtOptions, costs.singular,
              good_for="Holes in clean data of unknown rank, by the nuclear norm. A baseline."),
    _low_rank("svp", "SVP", svt_svp.svp, RankOptions, costs.singular,
              good_for="Scattered holes in clean data of known rank. A baseline."),
    _low_rank("rpca", "Robust PCA", rpca.rpca, rpca.RpcaOptions, costs.singular, detects=True,
              good_for="Holes and spikes in data of unknown rank, by a convex fit. A baseline."),
    Method("tnn", "TNN", tnn.tnn, tubal.TensorOptions, costs.tensor_nuclear, on_matrices=False, joins_channels=True,
           good_for="Scattered holes in clean cubes, by the tensor nuclear norm. A baseline."),
    Method("tctv", "t-CTV", tctv.tctv, tctv.TctvOptions, costs.tensor_gradients, on_matrices=False, joins_channels=True,
           good_for="Clean cubes and pictures of which little is known, by low rank and smoothness. A baseline."),
    Method("biharmonic", "Biharmonic", biharmonic.biharmonic, Options, costs.sparse_solve, on_matrices=False,
           good_for="Thin scratches and small holes in ordinary photos: a smooth fill from their edges."),
]
# fmt: on
AUTO = (
    "series for the gaps of data that has times. Otherwise patch up to four channels (homt, given a rank), and "
    "subspace beyond. A layout or an option of homt's means homt."
)
METHODS = {method.name: method for method in _ALL}
BUILT_IN = frozenset(METHODS)
_PLUGIN_NAME = re.compile(r"[^\W_][\w.+-]{0,39}")  # It must be one word of a command, and one item of a list.


def find_method(
    name: str, channels: int, has_rank: bool, layout: str | None = None, options: Iterable[str] = ()
) -> Method:
    """The named method, or the one that `auto` means for data with this many channels, and these settings."""
    if not isinstance(name, str) or (name != "auto" and name not in METHODS):
        offered = installed.offered()
        if not isinstance(name, str) or name not in offered:
            refusal = unknown_name("method", name, dict.fromkeys(["auto", *METHODS, *offered]))
            raise RankfillError(
                f"{refusal} A plug-in must be loaded first: by --plugin FILE, by Repair > Load a plug-in, or by "
                "rankfill.register."
            )
        add_installed(offered[name])
    if name != "auto":
        return METHODS[name]
    homt = METHODS["homt"]
    if layout is not None or set(options) & set(options_of(homt.options)):
        return homt
    return METHODS["subspace"] if channels > MOST_COLOUR_CHANNELS else homt if has_rank else METHODS["patch"]


def described(name: str) -> Method:
    """The method of a run that has been made. A plug-in that is no longer here gets a stand-in with no options."""
    if method := METHODS.get(name):
        return method

    def run(problem: object, options: object) -> Any:
        raise RankfillError(f"The plug-in {name} is not loaded.")

    about = "A plug-in that is not loaded. To run it, choose Repair > Load a plug-in."
    title = f"{name} (not loaded)"
    return Method(name, title, run, Options, costs.unknown, about, True, on_matrices=False, plugin=PluginSource())


def add_plugin(name: str, function: Callable[..., Any], source: PluginSource) -> None:
    if not isinstance(name, str) or not _PLUGIN_NAME.fullmatch(name):
        raise RankfillError(
            f"{name!r} cannot name a method. Use up to 40 letters, digits, '-', '_', '+' and '.', starting with a "
            "letter or a digit."
        )
    if name.lower() in (*BUILT_IN, "auto", "all"):
        raise RankfillError(f"rankfill already uses the name {name.lower()}. Choose another, such as my-{name}.")
    if not callable(function):
        raise RankfillError(f"The method {name} must be a function, and this is a {type(function).__name__}.")
    METHODS[name] = adapter.as_method(name, function, source)


def add_installed(entry: "EntryPoint") -> None:
    """Import the function that an entry point names. It may also name a module that registers the method itself."""
    package, version = (entry.dist.name, entry.dist.version) if entry.dist else (entry.module, "")
    with users_code(f"Loading the method {entry.name} of the package {package} failed"):
        function = entry.load()
    if not entry.attr and entry.name in METHODS.keys() - BUILT_IN:
        return
    try:
        add_plugin(entry.name, function, PluginSource(package=package, checksum=f"{package} {version}"))
    except RankfillError as error:
        raise RankfillError(f"Cannot use the method {entry.name} of the package {package}. {error}") from error
