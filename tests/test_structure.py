"""What docs/architecture.md says of the folders and the names."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = [path for top in ("app", "engine") for path in (ROOT / top).rglob("*.py")]


def test_no_folder_holds_more_than_fourteen_modules():
    counts = Counter(path.parent for path in [*SOURCE, *(ROOT / "tests").rglob("*.py")])
    assert {folder: count for folder, count in counts.items() if count > 14} == {}


def test_every_folder_says_what_belongs_in_it():
    folders = {path.parent for path in SOURCE}
    assert [each for each in folders if not ast.get_docstring(ast.parse((each / "__init__.py").read_bytes()))] == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_bytes()) for path in SOURCE)
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
