"""The repairs as a layer, and as a layered file."""

import zipfile
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pyora
import pytest
from support.data import smooth_picture

import rankfill


def mended_in_four_passes(user, tmp_path, scan):
    """A fill, the original painted back over some of it, a clone, and a run that is not accepted."""
    rankfill.write(tmp_path / "scan.tif", scan)
    user.drop(tmp_path / "scan.tif")
    user.settle()
    user.choose(user.window.repair_panel.method, "biharmonic")
    user.drag((10, 20), (40, 20))
    user.run()
    user.command("accept")
    for tool, pixel in (("restore", (20, 20)), ("clone", (10, 38)), ("clone", (36, 22)), ("brush", (52, 36))):
        user.tool(tool)
        user.drag(pixel)
        user.settle()
    return user.run().result.repaired


def grainy(shape, dtype):
    scale = np.iinfo(dtype).max // 255
    return (smooth_picture(shape) * 0.9 * scale + np.random.default_rng(0).integers(0, 20 * scale, shape)).astype(dtype)


@pytest.mark.parametrize("shape", [(48, 64, 3), (48, 64, 1)])
def test_another_programs_reader_flattens_the_layered_file_to_the_repair(user, tmp_path, shape):
    repaired = np.atleast_3d(mended_in_four_passes(user, tmp_path, grainy(shape, np.uint8).squeeze()))
    user.command("layers")
    user.name_file(tmp_path / "mended")
    opened = pyora.Project.load(str(tmp_path / "mended.ora"))
    names = {layer.name for layer in opened.iter_layers}
    assert names == {"Scan", "Pass 1: biharmonic", "Pass 2: restore", "Pass 3: clone", "Pass 4: biharmonic"}
    assert (np.asarray(pyora.Renderer(opened).render())[..., :3] == repaired).all()
    assert not user.document.unsaved


@pytest.mark.parametrize(("dtype", "suffix"), [(np.uint8, ".png"), (np.uint16, ".png"), (np.uint16, ".tif")])
def test_the_layers_over_the_scan_give_the_result_exactly_at_its_own_depth(user, tmp_path, dtype, suffix):
    scan, opaque = grainy((48, 64, 3), dtype), np.iinfo(dtype).max
    repaired = mended_in_four_passes(user, tmp_path, scan)
    user.command("layer")
    user.name_file(tmp_path / f"layer{suffix}")
    layer = imagecodecs.imread(tmp_path / f"layer{suffix}")
    assert np.array_equal(layer[..., 3], (repaired != scan).any(2) * opaque)
    assert np.array_equal(np.where(layer[..., 3:], layer[..., :3], scan), repaired)

    user.command("layers")
    user.name_file(tmp_path / "mended.ora")
    with zipfile.ZipFile(tmp_path / "mended.ora") as archive:
        *passes, bottom = ElementTree.fromstring(archive.read("stack.xml")).iter("layer")
        flat = imagecodecs.png_decode(archive.read(bottom.get("src")))
        for each in reversed(passes):
            part = imagecodecs.png_decode(archive.read(each.get("src")))
            under = flat[int(each.get("y")) :, int(each.get("x")) :][: len(part), : part.shape[1]]
            np.copyto(under, part[..., :3], where=part[..., 3:] == opaque)
    assert np.array_equal(flat, repaired)


def test_floats_are_refused_as_a_layered_file_with_what_to_do(user, tmp_path):
    mended_in_four_passes(user, tmp_path, grainy((48, 64, 3), np.uint8) / np.float32(255))
    user.command("layers")
    user.name_file(tmp_path / "mended.ora")
    assert "as a layer in a TIFF" in user.message
    assert not (tmp_path / "mended.ora").exists()
