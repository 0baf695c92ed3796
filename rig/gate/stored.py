"""The gate's result in a run folder: gate.json, and the same as gate.md and gate.xml."""

import json
from pathlib import Path

from ppg_rig.errors import InputError
from ppg_rig.gate import present
from ppg_rig.gate.compare import FORMAT_VERSION
from ppg_rig.output import replacing
from ppg_rig.reports.sections import Section
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.store.versioned import damage_reported, read_versioned

_JSON, _MARKDOWN, _JUNIT = "gate.json", "gate.md", "gate.xml"


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def store_result(folder: RunFolder, result: Record) -> None:
    write_text(folder.path / _JSON, json.dumps(result) + "\n")
    write_text(folder.path / _MARKDOWN, present.markdown(result))
    write_text(folder.path / _JUNIT, present.junit(result))


def forget_result(folder: RunFolder) -> None:
    """A verdict must not outlive the figures that it judged."""
    for name in (_JSON, _MARKDOWN, _JUNIT):
        (folder.path / name).unlink(missing_ok=True)


def stored_result(folder: RunFolder) -> Record | None:
    path = folder.path / _JSON
    return read_versioned(path, FORMAT_VERSION) if path.is_file() else None


def report_sections(folder: RunFolder) -> dict[str, Section]:
    try:
        with damage_reported(folder.path / _JSON):
            result = stored_result(folder)
            return {} if result is None else {"gate": present.section(result)}
    except InputError as error:
        raise InputError(f"{error}; `ppg-rig compare --report` writes it anew") from error
