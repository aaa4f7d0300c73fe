"""The stages of `patch`, in order."""

from collections.abc import Generator, Iterator
from dataclasses import replace

from rankfill.engine.methods.base import ArrayProblem, Iterate
from rankfill.engine.methods.dates.gaps import fill_gaps
from rankfill.engine.methods.details import Detail, Levels
from rankfill.engine.methods.patch import filling, marks, suspects
from rankfill.engine.methods.patch.noise import denoising
from rankfill.engine.methods.patch.options import PatchOptions
from rankfill.engine.methods.patch.state import PhotoPrior, PhotoState
from rankfill.engine.methods.patch.survey import COMMON_IMPULSES
from rankfill.engine.methods.pictures import Picture
from rankfill.engine.methods.progress import Advance, scaled
from rankfill.engine.methods.stages import Stage, run_stages
from rankfill.engine.methods.stripes.stage import STRIPE_DETAILS, decide_stripes, remove_stripes


def _remove_stripes(state: PhotoState) -> Iterator[Advance]:
    prior = state.problem.prior
    return remove_stripes(state, state.options.stripes_setting, prior.stripes if prior else None)


STRIPES = Stage(_remove_stripes)
GAPS = Stage[PhotoState](fill_gaps)  # In some channels, from the others.
FIRST_FILL = Stage(filling.fill_smoothly)  # It also measures the contrast, the impulses and the noise.
IMPULSES = Stage(suspects.set_impulses_aside, suspects.looking_time)
MARKS = Stage(marks.set_marks_aside, suspects.looking_time)  # Dust, scratches and cracks.
WIDE_HOLES = Stage(filling.fill_wide_holes, filling.wide_time)
PATCH_GROUPS = Stage(filling.refine_by_groups, filling.groups_time)  # The other holes, and all that is in doubt.
GRAIN = Stage(filling.give_fills_grain, lambda state: 0)
NOISE_LEVEL = Stage(denoising.measure, lambda state: 0)
NOISE = Stage(denoising.remove, denoising.removing_time)

# fmt: off
STAGES = {
    "holes":   [         GAPS, FIRST_FILL, IMPULSES,        WIDE_HOLES, PATCH_GROUPS, GRAIN],
    "defects": [STRIPES, GAPS, FIRST_FILL, IMPULSES, MARKS, WIDE_HOLES, PATCH_GROUPS, GRAIN],
    "all":     [STRIPES, GAPS, FIRST_FILL, IMPULSES, MARKS, WIDE_HOLES, PATCH_GROUPS, NOISE_LEVEL, NOISE],
}
# fmt: on
PATCH_DETAILS: dict[str, Detail] = {"noise": Levels(), "impulse_share": Levels(), **STRIPE_DETAILS}


def patch(problem: ArrayProblem[PhotoPrior], options: PatchOptions) -> Iterator[Iterate]:
    """Repair a picture by low rank on groups of similar patches."""
    return run_stages(STAGES[problem.fix], PhotoState(problem, options=options))


def patch_groups(problem: ArrayProblem, sensitivity: float) -> Iterator[Iterate]:
    """The same for the few bands of a cube, whose stripes and gaps have been seen to, and which has no dust."""
    stages = [stage for stage in STAGES[problem.fix] if stage not in (STRIPES, GAPS, MARKS)]
    return run_stages(stages, PhotoState(problem, options=PatchOptions(sensitivity=sensitivity)))


def survey_photo(picture: Picture, options: PatchOptions) -> Generator[Advance, None, PhotoPrior]:
    """Decide once for all the tiles. Otherwise the sky would be judged by its own faint contrast, and show a seam."""
    stripes = yield from scaled(decide_stripes(picture, options.stripes_setting), 0, 0.1)
    picture = stripes.corrected(picture)
    state = PhotoState(picture.mosaic(), options=options)
    yield from FIRST_FILL.run(state)
    first = replace(state.photo.survey, noise=state.photo.canvas.noise)
    # Impulses inflate the first estimate of the noise, so it is made again once they are mended.
    if state.problem.fix == "all" or (first.impulses and first.impulses.share >= COMMON_IMPULSES):
        mending = [
            stage for stage in STAGES[state.problem.fix] if stage in (IMPULSES, WIDE_HOLES, PATCH_GROUPS, NOISE_LEVEL)
        ]
        yield from (Advance(0.1 + 0.1 * each.progress) for each in run_stages(mending, state))
    prior = PhotoPrior(replace(state.photo.survey, noise=state.photo.canvas.noise), stripes)
    if picture.is_for_preview:
        return prior
    found = yield from scaled(marks.decide_marks(picture, first, options, stripes.is_throughout), 0.2, 1)
    return replace(prior, marks=found)
