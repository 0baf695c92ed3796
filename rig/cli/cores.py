"""The option of every command that can run a team's own method."""

import argparse
from pathlib import Path


def add_core_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--core",
        action="append",
        default=[],
        type=Path,
        metavar="PATH",
        help="a C file or folder with methods of your own; may repeat",
    )
