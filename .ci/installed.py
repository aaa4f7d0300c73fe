"""Run by the wheel check: the installed copy has every file of the checkout, and works without it."""

import importlib
import pkgutil
import sys
from pathlib import Path

from PySide6.QtWidgets import QApplication

import rankfill
from rankfill.cli.main import main
from rankfill.gui.window import MainWindow
from rankfill.model.document.samples import FOLDER, SAMPLES

checkout, installed = Path(sys.argv[1]), Path(rankfill.__file__).parent
assert not installed.is_relative_to(checkout), installed
for folder in ("app", "engine", "resources", "sample_images"):
    for source in (checkout / folder).rglob("*.*"):
        copy = installed / source.relative_to(checkout / "app" if folder == "app" else checkout)
        assert source.suffix == ".pyc" or copy.exists(), f"{source} is not in the wheel: list it in pyproject.toml"
for module in pkgutil.walk_packages(rankfill.__path__, "rankfill."):
    if ".training." not in module.name and not module.name.endswith(".windows"):  # Those need torch, or Windows.
        importlib.import_module(module.name)

assert main(["repair", str(FOLDER / "brick_text.png"), "--mask", str(FOLDER / "brick_mask.png"), "-o", "out.png"]) == 0
assert rankfill.find_damage(rankfill.damage.apply(rankfill.read(FOLDER / "portrait.png"), cracks=3).data).any()
application = QApplication([])
window = MainWindow()
for sample in SAMPLES:
    window.session.open(sample.open())
window.close()
