"""`python -m rankfill` is the `rankfill` command."""

from rankfill.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
