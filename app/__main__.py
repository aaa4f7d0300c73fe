"""`python -m rankfill` is the `rankfill` command."""

from rankfill.cli.main import launch

if __name__ == "__main__":
    raise SystemExit(launch())
