"""What a report says of a repair, and of a comparison."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.formats.checksums import file_checksum
from rankfill.model.checks import markup, profiles, spectra
from rankfill.model.comparisons import comparison, figures, panes, table
from rankfill.model.comparisons.grid import value_text
from rankfill.model.document.source import checksum
from rankfill.model.passes import flags
from rankfill.model.passes.passes import Pass
from rankfill.model.presentation import maps
from rankfill.model.presentation.display import Display
from rankfill.model.runs import accounts
from rankfill.model.runs.accounts import Account
from rankfill.model.runs.run import Run

_SIDE, _SMALL_SIDE = 900, 360  # Pixels along a picture; and in a batch, which has many.


@dataclass(frozen=True, eq=False)
class Repair:
    """A finished one, of any number of passes."""

    source: Raster
    before: Raster  # The source, with any test damage.
    after: np.ndarray
    passes: Sequence[Pass]
    flags: np.ndarray
    run: Run | None  # Of the last pass, if it is at hand.
    notes: Sequence[str]
    accounts: Sequence[Account]  # One for each pass.


def of_repair(repair: Repair, brief: bool = False, checksums: Mapping[Path, str] | None = None) -> str:
    """`checksums` are those of the source's files before anything was written. Without them, they are read now."""
    run, counts = repair.run, flags.counts(repair.flags)
    figures_ = {f"Values {name}": f"{count:,} ({count / repair.flags.size:.2%})" for name, count in counts.items()}
    if run:
        figures_ |= {"Scores": run.scores.describe() if run.scores else ""}
        figures_["Estimate"] = run.estimate.describe() if run.estimate else ""
    return "\n".join(
        [
            markup.facts(_source(repair.source, checksums) | figures_),
            markup.element("h3", "What was done"),
            markup.bullets(accounts.sentences(repair.accounts)),
            markup.warnings(repair.notes),
            markup.element("h3", "Passes"),
            markup.facts({f"Pass {number}": _settings(each) for number, each in enumerate(repair.passes, 1)}),
            *_views(repair, _SMALL_SIDE if brief else _SIDE),
        ]
    )


def _source(raster: Raster, checksums: Mapping[Path, str] | None = None) -> dict[str, str]:
    found = {"Date": datetime.now().astimezone().isoformat(" ", "minutes"), "Size": Display(raster).describe_size()}
    for number, path in enumerate(raster.metadata.origin.files, 1):
        of_file = checksums[path] if checksums else file_checksum(path)
        digest = f"SHA-256 {of_file}" if of_file else "no longer there"
        found[f"Source {number}" if len(raster.metadata.origin.files) > 1 else "Source"] = f"{path.name}, {digest}"
    return found | {"Its values": f"SHA-256 {checksum(raster)}"}


def _settings(made: Pass) -> str:
    if made.restore:
        return "the original was painted back"
    if made.retouch:
        fields = (f"{name.replace('_', ' ')} {value}" for name, value in structs.asdict(made.retouch).items())
        return ", ".join([made.retouch.stage, *fields])
    given = {
        name: value for name, value in made.settings.arguments().items() if value is not None and name != "threads"
    }
    if not made.damage.is_none:
        given |= {f"test {name}": value for name, value in vars(made.damage).items() if value != getattr(Damage, name)}
    for name, rules in (("mask", made.mask), ("protected", made.protect)):
        kinds = dict.fromkeys(str(type(rule).__struct_config__.tag) for rule in rules)
        given |= {f"{name}:": " + ".join(kinds)} if kinds else {}
    return ", ".join(f"{name} {value}" for name, value in given.items())


def _views(repair: Repair, side: int) -> Iterator[str]:
    before, after, shown = repair.before, repair.after, Display(repair.source)
    bands, holes, names = shown.composite, repair.flags == 1, repair.source.metadata.bands.names
    yield markup.element("h3", "Before, after, and what changed")
    if shown.has_bands:
        named = f" ({'; '.join(names[band] for band in bands)})" if names else ""
        yield markup.element("p", shown.describe(bands) + named)
    difference, legend = maps.drawn("changed", before, after, holes, bands)
    views = [(shown.picture(before.data, bands), "Before"), (shown.picture(after, bands), "After")]
    views.append((difference, f"Before minus after. {legend}"))
    if shown.count > MOST_COLOUR_CHANNELS:
        drawn = [*maps.drawn_anomalies(before, after, holes), maps.drawn("angle", before, after, holes, bands)]
        views += [
            (p, f"{maps.KINDS[kind]}. {text}")
            for kind, (p, text) in zip(("rx before", "rx after", "angle"), drawn, strict=True)
        ]
    yield markup.pictures(views, side)
    yield markup.element("h3", "Profiles")
    graphs = list(_graphs(repair, holes, bands, shown.count))
    for first in range(0, len(graphs), 3):
        part = graphs[first : first + 3]
        yield markup.plot(figures.plotted("", part, 3), "; ".join(each.y_label for each in part))


def _graphs(repair: Repair, holes: np.ndarray, bands: tuple[int, ...], count: int) -> Iterator[figures.Graph]:
    result = repair.run.result if repair.run else None
    both = {"before": (repair.before, holes), "after": (repair.before.with_data(repair.after), None)}
    for kind in profiles.kinds_for(result, count) if result else ("columns", "rows"):
        angle = result.details.get("stripe_angle", 90) if result else 90
        found = {when: profiles.profile(kind, *each, bands, angle) for when, each in both.items()}
        lines = {when: figures.Series(np.arange(len(y)) + (kind == "noise"), y) for when, y in found.items()}
        yield figures.Graph(profiles.AXES[kind], profiles.KINDS[kind], lines)
    if count > MOST_COLOUR_CHANNELS:
        whole = slice(0, holes.shape[0]), slice(0, holes.shape[1])
        means = {when: spectra.spectrum(raster, whole, marks).mean for when, (raster, marks) in both.items()}
        lines = {when: figures.Series(*spectra.line(repair.source, mean)) for when, mean in means.items()}
        yield figures.Graph("band" if repair.source.wavelengths is None else "nm", "Mean spectrum", lines)
    if repair.run:
        yield from curves([repair.run])


def curves(runs: Sequence[Run]) -> Iterator[figures.Graph]:
    for label, of in (
        ("PSNR (dB)", lambda run: run.curve),
        ("Estimated PSNR in the holes (dB)", lambda run: run.estimate.curve if run.estimate else ()),
    ):
        points = {
            f"{n}. {label}": [(p.iteration, p.psnr) for p in of(run) if np.isfinite(p.psnr)]
            for n, (run, label) in enumerate(zip(runs, comparison.labels(runs), strict=True), 1)
        }
        if lines := {name: figures.Series(*zip(*each, strict=True)) for name, each in points.items() if len(each) > 1}:
            yield figures.Graph("iteration", label, lines)


def of_comparison(
    source: Raster | None,
    runs: Sequence[Run],
    rows: Sequence[Mapping[str, Any]],
    varied: Sequence[str] = (),
    checksums: Mapping[Path, str] | None = None,
) -> str:
    """`rows` are the table's, and may also hold runs that failed. There is no `source` if all did."""
    columns = {name: [value_text(name, row[name]) if name in row else "" for row in rows] for name in varied}
    columns |= {each.title: [each.text(row.get(each.key, "")) for row in rows] for each in table.COLUMNS}
    listing = markup.table(columns | {"Error": [row.get("error", "") for row in rows]})
    if source is None:
        return listing
    shown, parts = Display(source), [markup.facts(_source(source, checksums)), listing]
    obstacles = (run.estimate.obstacle for run in runs if run.estimate and run.estimate.obstacle)
    parts.append(markup.warnings([*(note for run in runs for note in run.notes()), *obstacles]))
    parts.append(markup.facts({f"Run {number}": _settings(run.made_by) for number, run in enumerate(runs, 1)}))
    told = {number: accounts.sentences([run.account]) for number, run in enumerate(runs, 1) if run.account is not None}
    parts.append(markup.element("h3", "What was done"))
    parts.append(markup.facts({f"Run {number}": " ".join(lines) for number, lines in told.items()}))
    for view in ("repaired", "error" if all(run.scores for run in runs) else "changed"):
        if view == "repaired" and runs:
            tiles = [
                tile for row in panes.figure_rows(runs, [view] * len(runs), shown, shown.composite) for tile in row
            ]
        else:
            tiles = panes.tiles(runs, [view] * len(runs), shown, shown.composite)
        captions = ((tile.picture, ". ".join(filter(None, [*tile.caption.split("\n"), tile.legend]))) for tile in tiles)
        parts.append(markup.pictures(((picture, text) for picture, text in captions if picture is not None), _SIDE))
    return "\n".join(parts + [markup.plot(figures.plotted("", [graph]), graph.y_label) for graph in curves(runs)])
