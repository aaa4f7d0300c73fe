"""The pieces of a report. All text is escaped here, and nothing is loaded from elsewhere."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import rankfill
from rankfill.engine.errors import RankfillError, readable
from rankfill.engine.formats import atomic

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1150px; margin: 2em auto; padding: 0 1em; color: #1c2027 }
h2 { border-top: 1px solid #d5d9e0; padding-top: .8em; margin-top: 1.4em } p, td { overflow-wrap: anywhere }
table { border-collapse: collapse; margin: .6em 0 }
th, td { text-align: left; padding: 3px 18px 3px 0; vertical-align: top }
th { color: #5b6472; font-weight: 500 } .row { display: flex; flex-wrap: wrap; gap: 12px; margin: 1em 0 }
figure { margin: 0; flex: 1 1 30% ; max-width: 32.5% } figure img { width: 100%; image-rendering: pixelated }
figcaption, footer { color: #5b6472; font-size: 13px } img.plot { max-width: 100% }
"""


def element(name: str, text: str) -> str:
    return f"<{name}>{escape(readable(text))}</{name}>"


def facts(pairs: Mapping[str, str]) -> str:
    rows = (f"<tr>{element('th', name)}{element('td', text)}</tr>" for name, text in pairs.items() if text)
    return f"<table>{''.join(rows)}</table>"


def table(columns: Mapping[str, Sequence[str]]) -> str:
    """Without the columns that are empty."""
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    rows = [[element("th", title) for title in columns]]
    rows += [[element("td", cell) for cell in row] for row in zip(*columns.values(), strict=True)]
    return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in rows) + "</table>"


def bullets(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(element('li', text) for text in texts)}</ul>"


def warnings(notes: Iterable[str]) -> str:
    each_once = dict.fromkeys(notes)
    return element("h3", "Notes and warnings") + (bullets(each_once) if each_once else element("p", "There were none."))


def title_of(name: str, is_unchanged: bool) -> str:
    return f"{name}, unchanged" if is_unchanged else f"The repair of {name}"


def pictures(captioned: Iterable[tuple[np.ndarray, str]], side: int) -> str:
    """Each with at most so many pixels along its longer side."""
    figures = []
    for picture, caption in captioned:
        image = Image.fromarray(picture)
        image.thumbnail((side, side))
        image.save(buffer := io.BytesIO(), "PNG")
        figures.append(f"<figure>{_image(buffer, caption)}{element('figcaption', caption)}</figure>")
    return f"<div class='row'>{''.join(figures)}</div>"


def plot(figure: Any, about: str) -> str:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=85)
    return _image(buffer, about, "plot")


def _image(buffer: io.BytesIO, about: str, kind: str = "") -> str:
    content = base64.b64encode(buffer.getvalue()).decode()
    return f'<img class="{kind}" alt="{escape(readable(about))}" src="data:image/png;base64,{content}">'


def check_target(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise RankfillError(f"Cannot write the report {path.name}. End its name with .html.")
    atomic.check_writable(path)


def write(path: Path, title: str, parts: Iterable[str]) -> None:
    check_target(path)
    head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    body = "\n".join([element("h1", title), *parts, element("footer", f"Made by rankfill {rankfill.__version__}.")])
    with atomic.replacing([path]) as (staged,):
        page = f'<!doctype html><html lang="en"><head>{head}{element("title", title)}<style>{_STYLE}</style></head>'
        staged.write_text(f"{page}\n<body>\n{body}\n</body></html>\n", "utf-8")
