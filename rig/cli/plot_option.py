"""The option --plot, which writes a page."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ppg_rig.errors import InputError


def add_plot_option(parser: argparse.ArgumentParser, shows: str) -> None:
    parser.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="PAGE.html",
        help=f"draw {shows}; by default in this folder, named after the first file",
    )


def plot_path(asked: str | None, files: Sequence[str]) -> Path | None:
    """Only an HTML name is taken, so that `--plot a.csv b.csv` cannot overwrite a log."""
    if asked is None:
        return None
    path = Path(asked or f"{Path(files[0]).stem}.html")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot writes a web page, so its name must end in .html, not {asked!r}")
    return path
