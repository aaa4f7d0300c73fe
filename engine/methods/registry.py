"""Every method, by name."""

from collections.abc import Iterable

from rankfill.engine.errors import unknown_name
from rankfill.engine.methods import als, baselines, biharmonic, costs, lp, ormc, parsumi, rpca, tnnr, truncated
from rankfill.engine.methods.base import Method, Options, RankOptions
from rankfill.engine.methods.factors import FactorOptions
from rankfill.engine.methods.patch.method import PatchOptions, patch, survey_mosaic
from rankfill.engine.methods.subspace.method import SubspaceOptions, subspace
from rankfill.engine.options import options_of
from rankfill.engine.raster import MOST_COLOUR_CHANNELS

_P = {"p": lp.P_CANDIDATES}

# fmt: off
_ALL = [
    Method("patch", "Patch groups", patch, PatchOptions, costs.tile_by_tile, detects=True, on_matrices=False,
           channels=(1, 16), tiled=True, survey=survey_mosaic,
           good_for="Photos and scans: scratches, text, tears, dust, impulses and noise."),
    Method("subspace", "Subspace", subspace, SubspaceOptions, costs.tile_by_tile, detects=True, on_matrices=False,
           channels=(1, 2000), tiled=True,
           good_for="Cubes and stacks: dead detectors, columns and bands, spikes, stripes, noise."),
    Method("homt", "HOMT", truncated.homt, truncated.TruncatedOptions, costs.alternating, detects=True,
           good_for="Holes plus spikes or salt and pepper, in cubes, matrices and pictures with repeating structure."),
    Method("hoat", "HOAT", truncated.hoat, truncated.TruncatedOptions, costs.alternating, detects=True,
           good_for="The same damage as HOMT, in gentler steps that take longer."),
    Method("lp-reg", "lp regression", lp.lp_regression, lp.RegressionOptions, costs.alternating, detects=True,
           searches=_P, good_for="Heavy-tailed noise with no clear line between sound and corrupted values."),
    Method("lp-admm", "lp ADMM", lp.lp_admm, lp.AdmmOptions, costs.alternating, detects=True, searches=_P,
           good_for="The same noise as lp regression, with unweighted least-squares steps."),
    Method("parsumi", "PARSuMi", parsumi.parsumi, parsumi.ParsumiOptions, costs.gauss_newton, detects=True,
           good_for="Ill-conditioned matrices of known rank with much missing: tracks, stacks under many lights."),
    Method("tnnr-admm", "TNNR-ADMM", tnnr.tnnr_admm, tnnr.AdmmOptions, costs.singular,
           good_for="Holes in clean pictures. It keeps detail beyond the rank, so the rank matters little."),
    Method("tnnr-apgl", "TNNR-APGL", tnnr.tnnr_apgl, tnnr.ApglOptions, costs.singular,
           good_for="Holes in pictures with a little noise: it need not match the known values exactly."),
    Method("tnnr-admmap", "TNNR-ADMMAP", tnnr.tnnr_admmap, tnnr.AdaptiveOptions, costs.singular,
           good_for="The same as TNNR-ADMM, in fewer iterations."),
    Method("ormc", "ORMC", ormc.ormc, ormc.OrmcOptions, costs.alternating, detects=True, whole_lines=True,
           good_for="Whole columns, bands or frames that are spoilt. It says which."),
    Method("als", "Least squares (ALS)", als.als, FactorOptions, costs.alternating,
           good_for="Holes in data with no corruptions. A baseline."),
    Method("svt", "SVT", baselines.svt, baselines.SvtOptions, costs.singular,
           good_for="Holes in clean data of unknown rank, by the nuclear norm. A baseline."),
    Method("svp", "SVP", baselines.svp, RankOptions, costs.singular,
           good_for="Scattered holes in clean data of known rank. A baseline."),
    Method("rpca", "Robust PCA", rpca.rpca, rpca.RpcaOptions, costs.singular, detects=True,
           good_for="Holes and spikes in data of unknown rank, by a convex fit. A baseline."),
    Method("biharmonic", "Biharmonic", biharmonic.biharmonic, Options, costs.sparse_solve, on_matrices=False,
           good_for="Thin scratches and small holes in ordinary photos: a smooth fill from their edges."),
]
# fmt: on
AUTO = (
    "patch up to four channels (homt, given a rank), and subspace beyond. A layout or an option of homt's means homt."
)
METHODS = {method.name: method for method in _ALL}


def find_method(
    name: str, channels: int, has_rank: bool, layout: str | None = None, options: Iterable[str] = ()
) -> Method:
    """The named method, or the one that `auto` means for data with this many channels, and these settings."""
    if not isinstance(name, str) or (name != "auto" and name not in METHODS):
        raise unknown_name("method", name, ["auto", *METHODS])
    if name != "auto":
        return METHODS[name]
    homt = METHODS["homt"]
    if layout is not None or set(options) & set(options_of(homt.options)):
        return homt
    return METHODS["subspace"] if channels > MOST_COLOUR_CHANNELS else homt if has_rank else METHODS["patch"]
