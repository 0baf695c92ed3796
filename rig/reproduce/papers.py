"""The page's sections. Each is a module here with a `TITLE` and `reproduce(data) -> Section`."""

import importlib

from ppg_rig.errors import InputError
from ppg_rig.reports.sections import Section
from ppg_rig.reproduce.data import DataSets

PAPERS = ("wolling", "renevey", "nishikawa", "jayadevappa", "nabar", "radio", "own")


def reproduce_section(name: str, data: DataSets) -> Section:
    """A set that is missing or cannot be read costs only the sections that need it."""
    module = importlib.import_module(f"{__package__}.{name}")
    try:
        section: Section = module.reproduce(data)
    except InputError as error:
        return Section(module.TITLE, problem=str(error))
    return section
