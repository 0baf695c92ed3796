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
        type=_page_name,
        metavar="PAGE.html",
        help=f"draw {shows}; by default in this folder, named after the first file",
    )


def plot_path(asked: str | None, files: Sequence[str]) -> Path | None:
    if asked is None:
        return None
    return Path(asked or f"{Path(files[0]).stem}.html")


def shown_names(files: Sequence[str]) -> list[str]:
    """A page gets passed on, so it shows folders only where nothing else tells the files apart."""
    names = [Path(file).name for file in files]
    return names if len(set(names)) == len(names) else list(files)


def _page_name(asked: str) -> str:
    """Only an HTML name is taken, so that `--plot a.csv b.csv` cannot overwrite a log."""
    if asked and Path(asked).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--plot writes a web page, so its name must end in .html, not {asked!r}; "
            "without a name, put --plot after the files"
        )
    return asked
