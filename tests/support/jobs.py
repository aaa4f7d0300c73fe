"""Five jobs, from start to finish, with mouse and keys. The tests check them, and the docs show them."""

import numpy as np
from PIL import Image, ImageDraw
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from scipy import ndimage

import rankfill
from rankfill.gui.dialogs.batch import BatchDialog
from rankfill.model.document.samples import FOLDER

SCRATCH = [(60, 40), (140, 90), (230, 120), (330, 190)]
LEFT = [(190, 103), (309, 169), (468, 181), (161, 200)]  # Specks on the cup and the saucer that the search leaves.


def make_scan(path):
    """A 16-bit scan with dust, a scratch and a date stamp. It returns the clean picture."""
    clean = rankfill.read(FOLDER / "coffee.png").data.astype(np.uint16) * 257
    rng, (height, width) = np.random.default_rng(1), clean.shape[:2]
    specks = np.zeros((height, width))
    specks[tuple(rng.integers(8, (height - 8, width - 8), (60, 2)).T)] = 14
    scan = clean * (1 - np.minimum(ndimage.gaussian_filter(specks, 1.3), 0.9))[..., None]
    scratch, stamp = (Image.new("1", (width, height)) for _ in range(2))
    ImageDraw.Draw(scratch).line(SCRATCH, 1, 2)
    ImageDraw.Draw(stamp).text((470, 350), "'98 7 14", 1, font_size=26)
    scan[np.asarray(scratch)], scan[np.asarray(stamp)] = 62_000, (65_535, 56_000, 0)
    rankfill.write(path, scan.round().astype(np.uint16))
    return clean


def clean_a_scan(user, folder, shoot=lambda name: None):
    window, scan = user.window, rankfill.read(folder / "scan.tif").data
    user.press("Ctrl+O")
    user.name_file(folder / "scan.tif")
    user.press("D")
    user.settle()
    user.choose(window.mask_panel.finding.only, "dark")
    user.settle()
    user.press("K")
    rows, columns = np.nonzero((scan == (65_535, 56_000, 0)).all(2))
    middle = np.abs(columns - columns.mean()).argmin()
    user.drag((columns[middle], rows[middle]), (columns[middle] + 70, rows[middle]))
    user.settle()
    shoot("photo-mask")
    user.run()
    user.press("Ctrl+K")
    user.settle()

    user.click(window.mask_panel.heal)
    user.press("B")
    user.press("[")
    user.drag(*SCRATCH)
    for speck in LEFT:
        user.drag(speck)
    user.settle()
    shoot("photo-healed")
    user.press("Ctrl+E")
    user.name_file(folder / "mended.tif")
    user.command("recipe")
    user.name_file(folder / "mended.toml")
    user.press("Ctrl+S")
    user.name_file(folder / "scan.rankfill")


def make_print(path):
    clean = rankfill.read(FOLDER / "portrait.png").data
    rankfill.write(path, rankfill.damage.apply(clean, cracks=6, dust=40, seed=1).data)
    return clean


def mend_a_print(user, folder, shoot=lambda name: None):
    user.drop(folder / "print.png")
    user.settle()
    user.button("Find damage")
    shoot("print-found")
    user.run()
    shoot("print")
    user.press("Ctrl+E")
    user.name_file(folder / "print_mended.png")


def make_roll(folder):
    """Three dusty scans. It returns the clean ones."""
    folder.mkdir()
    clean = [rankfill.read(FOLDER / f"{name}.png").data[:256, 130:514] for name in ("astronaut", "camera", "brick")]
    for number, picture in enumerate(clean, 1):
        rankfill.write(folder / f"frame{number}.png", rankfill.damage.apply(picture, dust=25, seed=number).data)
    return clean


def clean_a_roll(user, folder, shoot=lambda name: None):
    user.drop(folder / "roll")
    user.settle()
    if any(box.isVisible() for box in user.window.findChildren(QMessageBox)):  # Frames of one size could be a stack.
        user.answer("A roll")
    user.settle()
    user.button("Find damage")
    user.press("B")
    user.drag((300, 20), (340, 30))
    user.run()
    user.command("folder")
    user.click(user.dialog(BatchDialog).run)
    user.settle()
    for _ in range(2):
        user.press("Ctrl+Space")
        user.press("PgDown")
        user.settle()
    shoot("roll")
    (folder / "mended").mkdir()
    user.click(user.window.filmstrip.export)
    user.name_file(folder / "mended")


def make_noisy(path):
    clean = rankfill.read(FOLDER / "astronaut.png").data[:256, 90:350]
    rankfill.write(path, rankfill.damage.apply(clean, camera_noise=0.03).data)
    return clean


def denoise_a_photo(user, folder, shoot=lambda name: None):
    panel = user.window.repair_panel
    user.drop(folder / "noisy.png")
    user.settle()
    user.choose(panel.fix, "all")
    user.slide(panel.strength.sliders["colour_strength"], 110)
    user.run()
    shoot("noise")
    user.press("4")
    shoot("check-photo")
    user.press("Ctrl+E")
    user.name_file(folder / "denoised.png")


def make_scene(path):
    """Indian Pines with a dead column, dead elements, stripes and spikes. It returns the clean cube."""
    clean, rng = rankfill.read(FOLDER / "indian_pines.hdr"), np.random.default_rng(0)
    striped = (rng.random(clean.data.shape[1:]) < 0.15) & np.isin(np.arange(200), (16, 28, 51, 120))
    cube = (clean.data + striped * rng.choice([-1.2, 1.2], striped.shape) * clean.data.std((0, 1))).astype(np.uint16)
    cube = rankfill.damage.apply(cube, salt_pepper=0.005).data
    cube[:, 62] = cube[:, 40, 60:64] = 0
    rankfill.write(path, clean.with_data(cube))
    return clean


def repair_a_cube(user, folder, shoot=lambda name: None):
    window = user.window
    user.drop(folder / "scene.hdr")
    user.settle()
    user.button("Find defects")
    shoot("cube-defects")
    user.choose(window.repair_panel.fix, "defects")
    user.run()
    user.choose(window.viewer.arrangement, "all")
    user.drag((40, 70))
    shoot("cube")
    user.drag((70, 20), (84, 34), modifier=Qt.KeyboardModifier.ShiftModifier)
    user.press("4")
    window.details.setCurrentWidget(window.details.spectrum)
    user.choose(window.viewer.change_kind, "angle")
    shoot("check-cube")
    user.press("3")
    tabs = window.details.tabBar()
    QTest.mouseClick(
        tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(window.details.indexOf(window.details.bands)).center()
    )
    user.choose(window.details.bands.kind, "corruptions")
    user.settle()
    user.click_plot(window.details.bands.plot, 29)
    shoot("cube-bands")
    user.command("report")
    user.name_file(folder / "report.html")
    user.command("with flags")
    user.name_file(folder / "repaired.hdr")


def run_a_papers_method(user, folder, shoot=lambda name: None):
    user.menu("samples", "Cameraman")
    user.settle()
    user.choose(user.window.repair_panel.method, "homt")
    user.run()
    user.choose(user.window.viewer.arrangement, "all")
    shoot("homt")


def compare_methods(user, folder, shoot=lambda name: None):
    user.menu("samples", "Cameraman")
    user.settle()
    user.compare(["patch", "homt", "lp-admm", "rpca"], "32")
    user.choose(user.window.viewer.grid.cells[1].view, "error")
    user.choose(user.window.viewer.grid.cells[2].view, "corruptions")
    shoot("compare")
    for name, file in (("figure", "figure.pdf"), ("table", "runs.csv")):
        user.command(name)
        user.name_file(folder / file)
