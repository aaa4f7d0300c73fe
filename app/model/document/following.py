"""Lay a recipe's passes on a document, so that the user can review them and go on from there."""

from dataclasses import replace

from rankfill.model.document.document import Document
from rankfill.model.passes.passes import Recipe
from rankfill.model.runs.replaying import Replayer


def follow(document: Document, recipe: Recipe, replayer: Replayer) -> None:
    """Each pass is accepted, but the last is left as a run with its mask, unless it is a single stroke."""
    *earlier, last = recipe
    for each in recipe if last.region else earlier:
        accepted = replayer.accepted(each, document.lend(), document.as_read)
        if replayer.stopped:
            return
        document.accept(accepted)
    document.set_facts(last.facts)
    if last.region:
        return
    document.steer(last.steering)
    document.set_damage(last.damage)
    request = replayer.request(document.lend(), last)
    for layer, marks, rules in (
        (document.mask, request.mask, last.mask),
        (document.protect, request.protect, last.protect),
    ):
        if marks is not None:
            layer.replace(marks, rules, document.input.version)
    replayer.run(replace(document.request(request.settings), estimates=False))
    assert replayer.last is not None
    document.add_run(replayer.last)
