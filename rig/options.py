"""The options of a run. `ppg-rig run` and pytest both take them from here.

pytest imports this in every test run, so it imports nothing heavy.
"""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    bench: Path | None = None
    sweep: Path | None = None
    device: Path | None = None
    out: Path | None = None
    subject: list[Path] = field(default_factory=list)
    column: str | None = None
    rate: float | None = None
    time_column: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    core: list[Path] = field(default_factory=list)
    adaptive: bool = False
    baseline: Path | None = None
    margin: list[str] = field(default_factory=list)
    drift_pct: float | None = None
    resume: bool = False
    first_pass: Path | None = None
    trace: Path | bool = False  # True puts it in the run folder
    sim_seed: int | None = None
    sim_fault: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        """A script may give paths as text, and one value where a list is taken."""
        for name, argument in ARGUMENTS.items():
            value, is_path = getattr(self, name), argument.get("type") is Path
            if argument.get("action") == "append":
                each = [value] if isinstance(value, str | os.PathLike) else value or []
                value = [Path(item) if is_path else item for item in each]
            elif is_path and value and value is not True:
                value = Path(value)
            object.__setattr__(self, name, value)


def _path(metavar: str, help: str, **more: Any) -> dict[str, Any]:
    return {"type": Path, "metavar": metavar, "help": help, **more}


_REPEATED: dict[str, Any] = {"action": "append", "default": []}
# For a user's table that leaves these open. Every command that reads one takes them.
READING_ARGUMENTS: dict[str, dict[str, Any]] = {
    "column": {"metavar": "NAME", "help": "the pulse signal, by name or by number from 1"},
    "rate": {
        "type": float,
        "metavar": "HZ",
        "help": "samples per second, in place of the file's times",
    },
    "time_column": {"metavar": "NAME", "help": "the time, by name or by number"},
    "time_unit": {"metavar": "UNIT", "help": "s, ms, us, ns, min, h, days, or such as 625us"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark"},
}
# Each field of RunOptions, as argparse takes it.
ARGUMENTS: dict[str, dict[str, Any]] = {
    "bench": _path("FILE", "a real or served bench; without it, the simulated one"),
    "sweep": _path("FILE", "what to measure; without it, the default sweep"),
    "device": _path("FILE", "processor, radio and battery figures; without it, the defaults"),
    "out": _path("DIR", "the run folder; without it, a new one under runs/"),
    "subject": _path("FILE", "a labelled recording, in place of the sweep's subjects", **_REPEATED),
    **{
        name: argument | {"help": f"in a subject's file: {argument['help']}"}
        for name, argument in READING_ARGUMENTS.items()
    },
    "core": _path("PATH", "a C file or folder with methods of your own", **_REPEATED),
    "adaptive": {"action": "store_true", "help": "measure only what could change the answer"},
    "resume": {"action": "store_true", "help": "go on with the run in the run folder"},
    "baseline": _path("DIR", "fail on a regression against this run folder or accepted baseline"),
    "margin": {
        "metavar": "NAME=VALUE",
        "help": "the least change that must not pass, such as current_pct=2 or current_ua=0.01",
        **_REPEATED,
    },
    "drift_pct": {
        "type": float,
        "metavar": "PCT",
        "help": "the standard deviation of a current from night to night; by default 0.2",
    },
    "first_pass": _path("DIR", "with one meter: the run that measured the other rail"),
    "trace": _path(
        "FILE",
        "log every SCPI line and bridge frame; by default to trace.jsonl in the run folder",
        nargs="?",
        const=True,
        default=False,
    ),
    "sim_seed": {"type": int, "metavar": "N", "help": "another night on the simulated bench"},
    "sim_fault": {
        "metavar": "NAME=VALUE",
        "help": "inject a fault into the simulated bench, such as vdd-leak=1e-7",
        **_REPEATED,
    },
}
# Under pytest alone, for many benches.
WORKER_ARGUMENTS: dict[str, dict[str, Any]] = {
    "worker_bench": _path(
        "FILE", "with -n: the bench of one worker; repeat it for each", **_REPEATED
    ),
    "labgrid": {
        "metavar": "TAG=VALUE",
        "help": "each worker borrows a labgrid place with this tag; may repeat",
        **_REPEATED,
    },
    "labgrid_wait": {
        "type": float,
        "default": 600.0,
        "metavar": "SECONDS",
        "help": "how long to wait for a free place; default: 600",
    },
}


def flag(name: str, prefix: str = "") -> str:
    return f"--{prefix}{name.replace('_', '-')}"
