"""Borrows a bench from a labgrid coordinator. Data goes straight to the instruments; labgrid only
says where they are and whose turn it is."""

import contextlib
import dataclasses
import importlib.util
import json
import math
import os
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.config.rails import RailSpec
from ppg_rig.errors import BenchError, InputError, how_to_install
from ppg_rig.stopping import uninterrupted

Place = dict[str, Any]  # as labgrid_places prints it

_PREFIX = "labgrid:"
_CLIENT, _PLACES = "labgrid.remote.client", "ppg_rig.farm.labgrid_places"
_ANSWER_S = 60.0


def resource_names(spec: BenchSpec) -> list[str]:
    return [a.removeprefix(_PREFIX) for a in spec.addresses if a.startswith(_PREFIX)]


def check_request(spec: BenchSpec, tags: Sequence[str], wait_s: float) -> None:
    for tag in tags:
        if not re.fullmatch(r"\w+=\w[\w.-]*", tag):
            raise InputError(f"--rig-labgrid takes a tag of places, such as rig=ppg, not {tag!r}")
    if not 0 < wait_s < math.inf:
        raise InputError(f"--rig-labgrid-wait takes seconds above 0, not {wait_s:g}")
    if len(resource_names(spec)) < len(spec.addresses):
        raise InputError(
            f"{spec.source}: with --rig-labgrid, name a bench file in which the sensor's port and "
            f'every meter is a resource of the place, as in port = "{_PREFIX}sensor"'
        )
    if importlib.util.find_spec("labgrid") is None:
        raise InputError(
            "--rig-labgrid needs labgrid, which replaces pyserial; give ppg-rig a venv of its "
            f"own for it, and there {how_to_install('labgrid')}"
        )


def check_places(tags: Sequence[str], workers: int) -> None:
    """Or a reservation would wait for a place that does not exist."""
    wanted = dict(tag.split("=") for tag in tags).items()
    count = sum(wanted <= place["tags"].items() for place in _places())
    if not count:
        raise BenchError(f"no labgrid place has the tags {' '.join(tags)}")
    if count < workers:
        raise InputError(f"{workers} workers need as many places; {count} have {' '.join(tags)}")


@contextlib.contextmanager
def acquired(spec: BenchSpec, tags: Sequence[str], wait_s: float) -> Iterator[BenchSpec]:
    """Yields `spec` with the place's name and addresses. The place is addressed by its token,
    since labgrid takes all of one user's workers for the same owner."""
    undo: list[list[str]] = []
    try:
        with uninterrupted():
            token = _ask(_CLIENT, "reserve", "--shell", *tags).strip().rpartition("=")[2]
            undo.append(["cancel-reservation", token])
        _ask(_CLIENT, "wait", token, wait_s=wait_s, late=f"no place with {' '.join(tags)} was free")
        with uninterrupted():
            _ask(_CLIENT, "-p", f"+{token}", "acquire")
            undo.append(["-p", f"+{token}", "release"])
        yield _at(next(place for place in _places() if place["reservation"] == token), spec)
    finally:
        with uninterrupted():
            for command in reversed(undo):
                try:
                    _ask(_CLIENT, *command)
                except BenchError as error:
                    raise BenchError(f"a labgrid place MAY STILL BE HELD: {error}") from error


def _at(place: Place, spec: BenchSpec) -> BenchSpec:
    def metered(rail: RailSpec) -> RailSpec:
        if rail.address is None:
            return rail
        meter, backend = _reach(place, rail.address.meter)
        library = backend or rail.address.visa_library
        address = dataclasses.replace(rail.address, meter=meter, visa_library=library)
        return dataclasses.replace(rail, address=address)

    return dataclasses.replace(
        spec,
        name=place["name"],
        sensor=dataclasses.replace(spec.sensor, port=_reach(place, spec.sensor.port)[0]),
        rails={name: metered(rail) for name, rail in spec.rails.items()},
    )


def _reach(place: Place, address: str) -> tuple[str, str]:
    """A resource's address, and its VISA library if it names one."""
    name, resources = address.removeprefix(_PREFIX), place["resources"]
    if name not in resources:
        raise BenchError(
            f"the labgrid place {place['name']} has no resource {name}; it has "
            f"{', '.join(resources) or 'none, so see whether its exporter runs'}"
        )
    kind, own = resources[name]["cls"], resources[name]["params"]
    if kind == "NetworkSerialPort":
        scheme = "socket" if own.get("protocol") == "raw" else "rfc2217"
        return f"{scheme}://{own['host']}:{own['port']}", ""
    if kind == "PyVISADevice":
        ending = "" if own["url"].upper().endswith(("::SOCKET", "::INSTR")) else "::INSTR"
        return f"{own['type']}::{own['url']}{ending}", own.get("backend", "")
    raise BenchError(
        f"{name} of the labgrid place {place['name']} is a {kind}, not a NetworkSerialPort or a "
        "PyVISADevice"
    )


def _places() -> list[Place]:
    return list(json.loads(_ask(_PLACES)))


def _ask(
    module: str, *arguments: str, wait_s: float = _ANSWER_S, late: str = "labgrid did not answer"
) -> str:
    # These would point the client at the places of another job.
    environment = {k: v for k, v in os.environ.items() if k not in ("LG_ENV", "LG_PLACE")}
    try:
        done = subprocess.run(
            [sys.executable, "-m", module, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=wait_s,
            env=environment,
            start_new_session=True,  # A signal to our group must not cut a release short.
        )
    except subprocess.TimeoutExpired:
        raise BenchError(f"{late} within {wait_s:g} s") from None
    if done.returncode:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise BenchError(f"labgrid {' '.join(arguments) or 'places'} failed: {last_line}")
    return done.stdout
