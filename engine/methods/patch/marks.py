"""The stage of `patch` for dust, scratches and cracks: it decides on the whole picture, and takes them out for good."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.boxes import WHOLE, Box, Tile, cores, with_margin
from rankfill.engine.arrays.masks import every_channel_has
from rankfill.engine.detection.marks.candidates import Shown
from rankfill.engine.detection.marks.marks import Unasked
from rankfill.engine.detection.marks.search import search
from rankfill.engine.errors import plural
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.groups import tiles
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.patch.options import PatchOptions
from rankfill.engine.methods.patch.state import MarkDecision, PhotoFill, PhotoPrior, PhotoState
from rankfill.engine.methods.patch.survey import Survey
from rankfill.engine.methods.patch.suspects import set_impulses_aside
from rankfill.engine.methods.pictures import Picture
from rankfill.engine.methods.progress import Advance, scaled
from rankfill.engine.steps import relayed
from rankfill.engine.threads import Pool

_MOST_IMPULSES = 0.02  # From this share, the impulses that the first look misses would pass for dust.
_MOST_NOISE = 0.05  # In spans. In more noise than this, the detector takes thin detail for cracks.
_DUST_SIZE_SIDE = 1000  # Pixels. In a larger picture, `dust_size` grows with its shorter side.
_UNMARKED = 0.02  # In spans: with the noise, too faint to see beside a mark.
_CORE, _MARGIN = 512, 16  # Of the parts in which a large picture is made ready for the search.
_MARKS = "dust, scratches or cracks"
_NO_SCENE_MODEL = (
    " Only small specks are taken unasked, since the scene model that tells larger marks from the picture is not "
    "installed: `rankfill model --download` fetches it."
)


def set_marks_aside(state: PhotoState) -> Iterator[Advance]:
    photo, canvas, problem = state.photo, state.photo.canvas, state.problem
    marks = np.zeros(canvas.x.shape[:2], bool)
    if problem.prior and problem.placement and (decision := problem.prior.marks):
        own, box = problem.placement.own, problem.placement.box
    else:
        survey, own, box = replace(photo.survey, noise=canvas.noise), WHOLE, WHOLE
        decision = _refusal(survey, state.options, canvas.x.shape[2], state.is_striped_throughout)
        side = min((problem.placement.shape if problem.placement else marks.shape)[:2])
        decision = decision or (
            yield from _decide(lambda box: _shown(photo, box), marks.shape, side, state.options, problem.pool)
        )
    state.findings.append(decision.finding)
    if decision.mask is not None:
        marks[own] = decision.mask[box]
        _take_out(state, marks[..., None] & canvas.known)


def decide_marks(
    picture: Picture, survey: Survey, options: PatchOptions, is_striped: bool
) -> Generator[Advance, None, MarkDecision]:
    """For a run in tiles. The search sees the picture as a whole run would: filled, and with no impulses."""
    if refusal := _refusal(survey, options, len(picture.bands), is_striped):
        return refusal
    shown = memory.scratch((3, *picture.size), np.dtype(np.float16))

    def prepare(tile: Tile, pool: Pool) -> None:
        problem = replace(picture.problem(tile.window), prior=PhotoPrior(survey), pool=pool)
        if not every_channel_has(problem.known):
            shown[:, *tile.core] = 0
            return
        state = PhotoState(problem, options=options)
        state.fill = PhotoFill(problem, (slice(0, None), slice(0, None)), options, None)
        for _ in set_impulses_aside(state):
            pass
        shown[:, *tile.core] = _shown(state.photo, tile.inner)

    parts, done = with_margin(cores(np.broadcast_to(True, picture.size), _CORE), _MARGIN, picture.size), 0
    for batch in tiles.batches(prepare, parts, picture.like.pool):
        yield Advance(0.4 * (done := done + len(batch)) / len(parts))
    deciding = _decide(
        lambda box: shown[:, *box].astype(np.float32), picture.size, min(picture.size), options, picture.like.pool
    )
    return (yield from scaled(deciding, 0.4, 1))


def _refusal(survey: Survey, options: PatchOptions, channels: int, is_striped: bool) -> MarkDecision | None:
    if not options.dust_size or survey.impulses is None:
        reason = "that is turned off"
    elif channels > 3:
        reason = "this is not a grey or colour photo"
    elif is_striped:
        reason = "the stripes show that this comes from a sensor"
    elif survey.impulses.share >= _MOST_IMPULSES:
        reason = "so much salt and pepper would pass for them. Accept this repair, and run again"
    elif survey.noise >= _MOST_NOISE:
        reason = "they cannot be told from detail in so much noise"
    else:
        return None
    return MarkDecision(None, Finding("marks", idle=f"Did not look for {_MARKS}, since {reason}."))


def _shown(photo: PhotoFill, box: Box) -> np.ndarray:
    return photo.survey.tone.show(photo.survey.units.restore(photo.canvas.x[box], np.dtype(np.float32)))


def _decide(
    shown: Shown, size: tuple[int, ...], side: int, options: PatchOptions, pool: Pool
) -> Generator[Advance, None, MarkDecision]:
    unasked = Unasked(options.sensitivity, options.dust_size * max(1, side / _DUST_SIZE_SIDE), options.bright_dust)
    found = yield from relayed(search(shown, (size[0], size[1]), pool, unasked=unasked), Advance)
    taken = found.sure(unasked)
    labels, seen = ndimage.label(found.mask() | taken, np.ones((3, 3)))
    count = len(np.unique(labels[taken]))
    done, left = f"Mended {plural(count, 'mark')} of {_MARKS}.", ""
    if seen > count:
        others = plural(seen - count, "more mark" if count else "mark")
        left = (
            f"Saw {others} that may be damage or detail, and did not touch them: use Find damage (--find-damage) to "
            "choose."
        )
        left += _NO_SCENE_MODEL if found.lacks_model else ""
    finding = Finding("marks", done, "" if left else f"Found no {_MARKS}.", left, off={"dust_size": 0})
    return MarkDecision(taken if count else None, finding)


def _take_out(state: PhotoState, marks: np.ndarray) -> None:
    canvas = state.photo.canvas
    if not marks.any() or not every_channel_has(canvas.known & ~marks & ~canvas.outlier):
        return
    smooth_fill(canvas.x, canvas.unobserved | marks, cores(marks), canvas.pool)
    # The network's outlines are generous. A pixel that its surroundings predict is given back.
    rows, columns = np.nonzero(np.any(marks, 2))
    gaps = np.abs(canvas.x[rows, columns] - canvas.observed[rows, columns]) * marks[rows, columns]
    near = gaps.max(1) < _UNMARKED + 2 * canvas.noise
    sound = rows[near], columns[near]
    marks[sound] = False
    canvas.x[sound] = np.where(canvas.unobserved[sound], canvas.x[sound], canvas.observed[sound])
    for each in (canvas.outlier, canvas.unobserved, canvas.active):
        each |= marks
    canvas.known, state.claims["marks"] = canvas.known & ~marks, marks
    state.photo.bound_the_fill()
