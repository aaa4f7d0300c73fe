"""The stages of `subspace`, in order."""

from collections.abc import Generator, Iterator

import numpy as np

from rankfill.engine.methods.base import ArrayProblem, Iterate
from rankfill.engine.methods.dates.gaps import fill_gaps
from rankfill.engine.methods.details import Basis, Detail, Levels, MarkedLines
from rankfill.engine.methods.pictures import Picture
from rankfill.engine.methods.progress import Advance, scaled
from rankfill.engine.methods.stages import Stage, run_stages
from rankfill.engine.methods.stripes.stage import STRIPE_DETAILS, decide_stripes, remove_stripes
from rankfill.engine.methods.subspace import few_bands, leftovers, spatial, sweeps
from rankfill.engine.methods.subspace.neighbours.stage import joint_time, use_neighbours
from rankfill.engine.methods.subspace.state import MOST_FEW_BANDS, CubePrior, CubeState, SubspaceOptions


def subspace(problem: ArrayProblem[CubePrior], options: SubspaceOptions) -> Iterator[Iterate]:
    """Repair a cube from the relations between its bands, and then from its neighbouring pixels."""
    decided = problem.prior.stripes if problem.prior else None
    # Each with its time, in sweeps.
    stripes = Stage[CubeState](lambda state: remove_stripes(state, options.stripes_setting, decided))
    gaps = Stage[CubeState](fill_gaps)  # In some bands or dates, from the others.
    first_fit = Stage(sweeps.begin)
    spectra = Stage(sweeps.fit_spectra, lambda state: 5)  # Spikes, single striped lines, and holes in a spectrum.
    neighbours = Stage(use_neighbours, joint_time)  # They improve the fill of those holes.
    empty_pixels = Stage(_fill_empty_pixels, lambda state: 1)
    noise = Stage(_denoise, lambda state: 3)  # It fills the empty pixels too.
    if problem.values.shape[2] <= MOST_FEW_BANDS:
        empty_pixels = noise = Stage(few_bands.repair_as_photo, lambda state: 30)
    # fmt: off
    stages = {
        "holes":   [         gaps, first_fit, spectra, neighbours, empty_pixels],
        "defects": [stripes, gaps, first_fit, spectra, neighbours, empty_pixels],
        "all":     [stripes, gaps, first_fit, spectra, neighbours, noise],
    }
    # fmt: on
    return run_stages(stages[problem.fix], CubeState(problem, options=options))


def survey_cube(picture: Picture, options: SubspaceOptions) -> Generator[Advance, None, CubePrior]:
    """Decide once for all the tiles which lines are striped."""
    stripes = yield from scaled(decide_stripes(picture, options.stripes_setting), 0, 0.3)
    if not options.finds_striped_lines:
        return CubePrior(stripes, None)
    return CubePrior(stripes, (yield from scaled(sweeps.survey_lines(stripes.corrected(picture), options), 0.3, 1)))


def _fill_empty_pixels(state: CubeState) -> Iterator[Advance]:
    return spatial.fill_pixels(state.cube.fit, np.any(state.problem.to_fill, 2), state.problem.pool)


def _denoise(state: CubeState) -> Iterator[Advance]:
    cube, problem = state.cube, state.problem
    if cube.components is None:
        cube.components = spatial.own_components(
            cube.fit, spatial.signal_axes(cube.fit, cube.shape, state.options.rank)
        )
    state.findings.append(cube.noise_finding())
    active = (problem.to_fill | problem.known).any(2)
    for advance in spatial.denoise(cube.fit, active, cube.components, problem.pool, cube.is_large_tile):
        cube.is_denoised |= advance.change is not None
        yield advance
    leftovers.put_back(cube.fit, cube.spikes, cube.shape)


SUBSPACE_DETAILS: dict[str, Detail] = {
    "basis": Basis("bands"),
    "band_noise": Levels("bands"),
    "striped_rows": MarkedLines(side=0),
    "striped_columns": MarkedLines(side=1),
    **STRIPE_DETAILS,
}
