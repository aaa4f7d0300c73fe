"""Reproduce the five papers, and write the tables and plots of docs/papers.md. It takes about six minutes."""

import re

import common
from reproductions import lp, ormc, parsumi, speed, stack, tnnr, truncated

PARTS = {part.__name__.rpartition(".")[2]: part for part in (truncated, lp, parsumi, tnnr, ormc, stack, speed)}
PAGE = common.DOCS / "papers.md"

if __name__ == "__main__":
    parser = common.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="just these parts")
    parser.add_argument("--write", action="store_true", help="also draw the plots, and put both into docs/")
    arguments = parser.parse_args()
    for name in arguments.only:
        part = PARTS[name]
        table = common.table(getattr(part, "HEADER", ("set-up", "paper", "ours")), part.rows(arguments.data))
        print(f"{part.__doc__}\n\n{table}\n", flush=True)
        if arguments.write:
            slot = f"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)"
            PAGE.write_text(re.sub(slot, f"{table}\n", PAGE.read_text("utf-8"), flags=re.DOTALL), "utf-8")
            if hasattr(part, "plot"):
                part.plot(arguments.data)
    print(common.machine())
