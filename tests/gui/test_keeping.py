"""The ways in which the window could lose work, or call a thing done that is not."""

import errno
import os
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QMessageBox
from support.data import smooth_picture
from support.user import User, wait_until

import rankfill
from rankfill.gui.controllers import runner
from rankfill.gui.dialogs.batch import BatchDialog
from rankfill.gui.window import MainWindow
from rankfill.model.document.healing import Healing
from rankfill.model.projects import roll as rolls


@pytest.fixture
def roll(user, tmp_path):
    (tmp_path / "scans").mkdir()
    for number in range(3):
        rankfill.write(tmp_path / "scans" / f"{number}.png", smooth_picture(seed=number))
    user.drop(tmp_path / "scans")
    user.answer("A roll")
    user.settle()
    return user


@contextmanager
def another_window(tmp_path):
    other = User(MainWindow(QSettings(str(tmp_path / "other.ini"), QSettings.Format.IniFormat)))
    try:
        yield other
    finally:
        other.window.close_now()


def captions(user):
    strip = user.window.filmstrip.frames
    return [strip.item(row).text().split("\n")[1] for row in range(strip.count())]


def mend(user, row=20):
    user.drag((10, row), (40, row))
    return user.run().result.repaired


def press(user, keys):
    user.press(keys)
    user.settle()


def export(user, folder):
    folder.mkdir()
    user.click(user.window.filmstrip.export)
    user.name_file(folder)
    return {path.name: rankfill.read(path).data for path in folder.iterdir()}


def held_back(monkeypatch, owner, name):
    """The function waits until the event is set."""
    may_go, function = threading.Event(), getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: may_go.wait() and function(*given, **named))
    return may_go


def test_a_crashed_roll_whose_folder_was_renamed_keeps_its_work_until_the_scans_are_found(roll, tmp_path):
    mended = mend(roll)
    press(roll, "Ctrl+Space")
    roll.window.rolls.roll.leave()
    (tmp_path / "scans").rename(tmp_path / "renamed")
    with another_window(tmp_path) as other:
        other.window.opener.offer_recovery()
        other.answer("Restore")
        assert "work on it is kept" in other.answer("Cancel")
        assert captions(other)[0] == "⚠ approved"
        assert not other.window.close()
        assert "1 frame of the roll" in other.answer("Cancel")
        other.command("find scans")
        other.name_file(tmp_path / "renamed")
        assert np.array_equal(export(other, tmp_path / "out")["0.png"], mended)


def test_work_that_one_window_offers_back_is_not_offered_by_another(roll, tmp_path):
    mend(roll)
    press(roll, "Ctrl+Space")
    roll.window.rolls.roll.leave()
    with another_window(tmp_path) as first, another_window(tmp_path) as second:
        for each in (first, second):
            each.window.opener.offer_recovery()
        assert first.window.findChildren(QMessageBox)
        assert not second.window.findChildren(QMessageBox)


def test_with_the_disk_full_a_frame_is_neither_approved_nor_left(roll, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        mended = mend(roll)
        press(roll, "Ctrl+Space")
        press(roll, "PgDown")
        assert "only in this window" in roll.message
        assert captions(roll)[0] == "repaired"
        assert not roll.window.filmstrip.approved.isChecked()
        assert roll.document.name == "0.png"
    press(roll, "Ctrl+Space")
    assert np.array_equal(export(roll, tmp_path / "out")["0.png"], mended)


def test_apply_to_folder_leaves_a_frame_that_was_worked_on_while_it_ran(roll, tmp_path, monkeypatch):
    mend(roll)
    may_go = held_back(monkeypatch, rolls, "follow")
    roll.window.commands.named["folder"].trigger()
    dialog = roll.dialog(BatchDialog)
    for widget in (dialog.strokes, dialog.run):
        roll.click(widget)
    for name in ("1.png", "2.png"):
        roll.press("PgDown")
        wait_until(lambda name=name: roll.document.name == name)
    roll.drag((10, 35), (40, 35))
    roll.click(roll.window.repair_panel.run)
    own = wait_until(lambda: roll.document.current).result.repaired
    roll.press("Ctrl+Space")
    wait_until(lambda: captions(roll)[2] == "✓ approved")
    may_go.set()
    roll.settle()
    assert captions(roll) == ["repaired", "repaired", "✓ approved"]
    assert np.array_equal(export(roll, tmp_path / "out")["2.png"], own)


@pytest.mark.parametrize("healing", [False, True], ids=["a run", "a stroke that heals"])
def test_page_down_waits_for_what_is_under_way(roll, monkeypatch, healing):
    may_go = held_back(monkeypatch, *((Healing, "run") if healing else (runner, "execute")))
    if healing:
        roll.press("J")
    roll.drag((10, 20), (40, 20))
    if not healing:
        roll.click(roll.window.repair_panel.run)
    roll.press("PgDown")
    may_go.set()
    wait_until(lambda: roll.document.name == "1.png")
    press(roll, "PgUp")
    assert roll.document.work.has_repair


def test_a_roll_is_saved_as_a_project_and_reopens_where_its_folder_has_moved(roll, tmp_path):
    mended = [mend(roll)]
    press(roll, "PgDown")
    mended.append(mend(roll, 30))
    roll.command("approve all")
    roll.press("Ctrl+S")
    roll.name_file(tmp_path / "scans" / "film.rankfill")
    assert roll.window.close()
    (tmp_path / "scans").rename(tmp_path / "moved")
    with another_window(tmp_path) as other:
        other.drop(tmp_path / "moved" / "film.rankfill")
        other.settle()
        assert captions(other) == ["✓ approved", "✓ approved", "new"]
        written = export(other, tmp_path / "out")
        assert np.array_equal([written["0.png"], written["1.png"]], mended)


def test_saving_a_mask_does_not_save_the_guides(photo, tmp_path):
    photo.drag((10, 20), (40, 20))
    photo.tool("guide")
    photo.drag((20, 5), (20, 40))
    photo.button("Save…")
    photo.name_file(tmp_path / "mask.png")
    assert photo.document.unsaved


def test_an_export_does_not_save_strokes_that_came_after_its_run(photo, tmp_path):
    mend(photo)
    photo.drag((10, 35), (40, 35))
    photo.command("repaired")
    photo.name_file(tmp_path / "out.png")
    assert photo.document.unsaved


def test_an_exported_mask_has_what_the_accepted_passes_filled(photo, tmp_path):
    painted = []
    for row in (10, 30):
        mend(photo, row)
        painted.append(photo.document.mask.snapshot())
        photo.command("accept")
    photo.command("mask")
    photo.name_file(tmp_path / "mask.png")
    assert np.array_equal(rankfill.read(tmp_path / "mask.png").data > 0, painted[0] | painted[1])


def test_an_empty_mask_is_not_written(photo, tmp_path):
    photo.command("mask")
    photo.name_file(tmp_path / "mask.png")
    assert "no mask to write" in photo.message
    assert not (tmp_path / "mask.png").exists()
