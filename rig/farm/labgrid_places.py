"""Prints a labgrid coordinator's places as JSON. It runs as a program, which keeps gRPC's threads
and event loop out of the process that drives a bench."""

import importlib
import json
import os
import sys
from typing import Any


def main() -> None:
    client = importlib.import_module("labgrid.remote.client")
    address = os.environ.get("LG_COORDINATOR", "127.0.0.1:20408")
    try:
        session = client.start_session(address)
    except client.ServerError:
        print(f"no coordinator answers at {address}; set LG_COORDINATOR", file=sys.stderr)
        sys.stderr.flush()
        os._exit(1)  # gRPC's clean-up would bury the message.
    print(json.dumps([_described(place, session.resources) for place in session.places.values()]))
    session.loop.run_until_complete(session.stop())
    session.loop.run_until_complete(session.close())


def _described(place: Any, exported: dict[str, Any]) -> dict[str, Any]:
    resources = {}
    for path in place.acquired_resources:
        exporter, group, _, name = path
        if resource := exported.get(exporter, {}).get(group, {}).get(name):
            own = {"cls": resource.cls, "params": resource.args}
            resources[place.getmatch(path).rename or name] = own
    return {
        "name": place.name,
        "tags": dict(place.tags),
        "reservation": place.reservation,
        "resources": resources,
    }


if __name__ == "__main__":
    main()
