"""The docs' tables of methods and options come from the code. Run this file to rewrite them."""

import re
from pathlib import Path

import pytest

import rankfill
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.methods.registry import METHODS
from rankfill.engine.options import options_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def tables():
    users = {}
    for method in METHODS.values():
        for option in options_of(method.options).values():
            users.setdefault(option, []).append(f"`{method.name}`")
    return {
        "methods": [
            ("method", "good for", "rank", "finds corruptions"),
            *((f"`{m.name}`", m.good_for, "yes" * m.has_rank, "yes" * m.detects) for m in METHODS.values()),
        ],
        "options": [
            ("option", "methods", "default", "takes", "meaning"),
            *((f"`{o.name}`", ", ".join(names), o.show(o.default), o.allowed, o.help) for o, names in users.items()),
        ],
        "damage": [
            ("kind", "takes", "meaning"),
            *((f"`{o.name}`", o.allowed, o.help) for o in options_of(Damage).values()),
        ],
    }


def current(text):
    for name, (header, *rows) in tables().items():
        table = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        text = re.sub(f"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", table, text, flags=re.DOTALL)
    return text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert text == current(text), "run: python tests/test_docs.py"
    links = re.findall(r"\]\(((?!https?:)[^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "library.md").read_text("utf-8")
    names = [f"rankfill.{name}" for name in rankfill.__all__] + rankfill.damage.__all__ + rankfill.metrics.__all__
    assert [name for name in names if name not in text] == []


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(current(each.read_text("utf-8")), "utf-8")
