"""The gate's result in a run folder: gate.json, and the same as gate.md and gate.xml."""

import json
from pathlib import Path

from ppg_rig.errors import InputError
from ppg_rig.gate import present
from ppg_rig.output import replacing
from ppg_rig.reports.sections import Section
from ppg_rig.store.folder import Record, RunFolder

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


def report_sections(folder: RunFolder) -> dict[str, Section]:
    path = folder.path / _JSON
    if not path.is_file():
        return {}
    try:
        return {"gate": present.section(json.loads(path.read_bytes()))}
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged; `ppg-rig compare --report` writes it anew") from error
