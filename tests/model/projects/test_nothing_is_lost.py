"""Two windows work at random, while writes fail, scans go away and windows are killed.

The test keeps its own record of each frame's mask and repair, and after every step reads back what the model claims.
"""

import errno
import os
import shutil
import tempfile
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import platformdirs
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from support.data import smooth_picture

import rankfill
from rankfill import RankfillError
from rankfill.engine.driver.settings import Settings
from rankfill.model.document.accepting import Accepting
from rankfill.model.document.document import Document
from rankfill.model.passes.passes import Pass
from rankfill.model.passes.rules import Rectangle
from rankfill.model.passes.steering import Steering
from rankfill.model.projects import project
from rankfill.model.projects.roll import Roll, is_kept
from rankfill.model.runs.execution import execute
from rankfill.model.runs.replaying import Replayer

QUICK = Settings("als", rank=2, fix="holes", options={"max_iterations": 2})
FRAMES, PLACES = st.integers(0, 1), st.integers(0, 12)
# A write has two or three steps, and any of them may be the one that goes wrong.
MISHAPS = st.sampled_from([None, None, None, None, (OSError, 1), (OSError, 2), (SystemExit, 1), (SystemExit, 2)])


def square(at):
    return Rectangle(((at, at), (at + 3, at + 3)))


def content(document):
    return document.mask.within((slice(None), slice(None))).tobytes(), document.steering, repair_in(document)


def repair_in(document):
    return document.outcome()().data.tobytes()


@contextmanager
def disk_with(mishap):
    """OSError is a full disk, and SystemExit the death of the process."""
    kind, steps_left = mishap or (None, 0)

    def fsync(descriptor):
        nonlocal steps_left
        steps_left -= 1
        if kind and steps_left <= 0:
            raise kind(errno.ENOSPC, "No space left on device")

    with mock.patch.object(os, "fsync", fsync):
        yield


class Desk(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home = Path(tempfile.mkdtemp()).resolve()
        self.data_folder = mock.patch.object(platformdirs, "user_data_path", lambda name: self.home / "data")
        self.data_folder.start()
        self.scans, self.saved_file = self.home / "scans", self.home / "work.rankfill"
        for folder in (self.scans, self.home / "out"):
            folder.mkdir()
        for number in range(2):
            rankfill.write(self.scans / f"{number}.png", smooth_picture((16, 16), number))

    def teardown(self):
        self.data_folder.stop()
        shutil.rmtree(self.home)

    @property
    def reachable(self):
        return self.scans.exists()

    @rule()
    def take_the_scans_away_or_back(self):
        away = self.home / "away"
        self.scans.rename(away) if self.reachable else away.rename(self.scans)

    @contextmanager
    def scans_in_reach(self):
        if was_away := not self.reachable:
            self.take_the_scans_away_or_back()
        yield
        if was_away:
            self.take_the_scans_away_or_back()


class RollDesk(Desk):
    @initialize()
    def start(self):
        self.roll, self.kept, self.approved, self.saved = Roll.of(sorted(self.scans.iterdir())), {}, {}, None
        self.index, self.document, self.seen = 0, self.roll.open(0), self.roll.frames

    def teardown(self):
        if hasattr(self, "roll"):
            self.roll.leave()  # Windows would not delete its lock.
        super().teardown()

    def attempt(self, job, mishap):
        """Whether it went through. A killed window is followed by a new one, which restores what it is offered."""
        try:
            with disk_with(mishap):
                job()
        except RankfillError:
            return False
        except SystemExit:
            self.kill_and_restore()
            return False
        return True

    @rule()
    def kill_and_restore(self):
        at_risk, states = self.roll.at_risk, [frame.state for frame in self.roll.frames]
        self.roll.leave()
        if found := Roll.abandoned():
            self.roll = found
            assert [frame.state for frame in found.frames] == states
        else:
            assert not at_risk
            self.roll, self.kept, self.approved = Roll.of([self.scans / f"{n}.png" for n in range(2)]), {}, {}
        self.seen = self.roll.frames
        with suppress(RankfillError):  # With its scans away, the new window still tries the first frame.
            self.roll.open(0)
        with self.scans_in_reach():
            self.index, self.document = 0, self.roll.open(0)

    @rule()
    def start_a_second_window(self):
        assert Roll.abandoned() is None

    @rule(at=PLACES, run=st.booleans(), accept=st.booleans())
    def retouch(self, at, run, accept):
        self.document.mask.apply(square(at))
        if run:
            self.document.add_run(execute(self.document.request(QUICK)))
        if run and accept:
            Accepting(self.document, self.document.current).prepare().finish()

    @rule()
    def undo(self):
        self.document.history.undo()

    def keep(self, mishap, approved=False):
        if not self.attempt(self.roll.keeper(self.index, self.document, QUICK, approved), mishap):
            return False
        self.kept[self.index] = content(self.document)
        self.approved.pop(self.index, None)
        return True

    @rule(index=FRAMES, mishap=MISHAPS)
    def go_to(self, index, mishap):
        if is_kept(self.document) or self.keep(mishap):
            with suppress(RankfillError):
                self.document, self.index = self.roll.open(index), index

    @precondition(lambda self: self.document.work.has_repair)
    @rule(mishap=MISHAPS)
    def approve(self, mishap):
        if self.keep(mishap, approved=True):
            self.approved[self.index] = repair_in(self.document)

    @rule(mishap=MISHAPS)
    def approve_all(self, mishap):
        repaired = [index for index, frame in enumerate(self.roll.frames) if frame.state == "repaired"]
        if self.attempt(self.roll.approve_all, mishap):
            self.approved |= {index: self.kept[index][-1] for index in repaired}

    @rule(at=PLACES, mishap=MISHAPS, asked_now=st.booleans())
    def apply_to_the_other_frame(self, at, mishap, asked_now):
        """It may have been asked for long ago, and the user may have worked on that frame since."""
        index, done = 1 - self.index, []
        self.seen = self.roll.frames if asked_now else self.seen
        worked_on = self.roll.frames[index] != self.seen[index]
        recipe = (Pass(QUICK, mask=(square(at),)),)
        if self.attempt(
            lambda: done.append(self.roll.apply(index, self.seen[index], recipe, None, Replayer())), mishap
        ):
            assert (done[0] is None) == worked_on
            if done[0]:
                self.kept[index] = content(done[0])
                self.approved.pop(index, None)

    @rule(index=FRAMES, mishap=MISHAPS)
    def export(self, index, mishap):
        if self.attempt(lambda: self.roll.export(index, self.home / "out", replacing=True), mishap):
            assert rankfill.read(self.home / "out" / f"{index}.png").data.tobytes() == self.approved[index]

    @rule(mishap=MISHAPS)
    def save(self, mishap):
        if self.attempt(lambda: self.roll.save(self.saved_file, replacing=True), mishap) or self.roll_was_saved():
            self.saved = dict(self.kept), [frame.state for frame in self.roll.frames]

    def roll_was_saved(self):
        """A kill may come just after the file has taken its place."""
        if not self.saved_file.exists():
            return False
        other = Roll.load(self.saved_file)
        other.discard()
        return other.frames == self.roll.frames

    @invariant()
    def what_was_kept_or_approved_reads_back(self):
        with self.scans_in_reach():
            for index, frame in enumerate(self.roll.frames):
                assert (frame.state in ("approved", "exported")) == (index in self.approved)
                if index in self.kept:
                    assert content(self.roll.open(index)) == self.kept[index]
            if self.roll.state(self.index, self.document) == "approved":
                assert repair_in(self.document) == self.approved[self.index]

    @invariant()
    def what_was_saved_reads_back(self):
        if self.saved and self.reachable:
            other = Roll.load(self.saved_file)
            assert {index: content(other.open(index)) for index in self.saved[0]} == self.saved[0]
            other.discard()


@dataclass
class Window:
    document: Document
    has_seen: object = None  # What the project held when this window last saved or opened it.


class ProjectDesk(Desk):
    """Both windows have the same project open."""

    @initialize()
    def start(self):
        project.saver(first := Document.open(self.scans / "0.png"), QUICK, self.saved_file)()
        self.saves, self.in_file = 0, content(first)
        self.windows = [Window(project.load(self.saved_file)[0], 0) for _ in range(2)]

    @rule(which=FRAMES, at=PLACES, what=st.sampled_from(["paint", "guide", "run", "undo"]))
    def work(self, which, at, what):
        document = self.windows[which].document
        if what == "guide":
            document.steer(Steering(guides=(((at, 0), (at, 9)),)))
        elif what == "undo":
            document.history.undo()
        else:
            document.mask.apply(square(at))
        if what == "run":
            document.steer(Steering())
            document.add_run(execute(document.request(QUICK)))

    @rule(which=FRAMES, mishap=MISHAPS, replacing=st.booleans())
    def save(self, which, mishap, replacing):
        window = self.windows[which]
        with suppress(RankfillError, SystemExit), disk_with(mishap):
            project.saver(window.document, QUICK, self.saved_file, replacing)()
            assert replacing or window.has_seen == self.saves
            self.saves, self.in_file = self.saves + 1, content(window.document)
            window.has_seen = self.saves
            os.utime(self.saved_file, ns=(self.saves, self.saves))  # So that no two saves share a tick of the clock.
            window.document.on_disk[self.saved_file] = self.saves, self.saved_file.stat().st_size

    @rule(which=FRAMES)
    def kill_and_restore(self, which):
        window, recovery = self.windows[which], self.home / "recovery.rankfill"
        project.writer(window.document, QUICK, recovery, recovery=True)()
        before = content(window.document)
        with self.scans_in_reach():
            window.document = project.load(recovery, recovery=True)[0]
        assert content(window.document) == before

    @invariant()
    def what_is_shown_as_saved_reads_back(self):
        with self.scans_in_reach():
            assert content(project.load(self.saved_file)[0]) == self.in_file
        for window in self.windows:
            if not window.document.unsaved and window.has_seen == self.saves:
                assert content(window.document) == self.in_file


TestRolls, TestProjects = RollDesk.TestCase, ProjectDesk.TestCase
TestRolls.settings = settings(max_examples=30, stateful_step_count=30)
TestProjects.settings = settings(max_examples=15, stateful_step_count=20)
