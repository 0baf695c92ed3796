"""Pulse waves and codec streams for the codecs' tests."""

import numpy as np

from ppg_rig.codecs.stream import compress, expand, join
from ppg_rig.recording import Recording
from ppg_rig.sim.physiology import Physiology, synthesise


def pulse(duration_s, rate_hz=125, **physiology):
    return synthesise(Physiology(**physiology), duration_s, rate_hz, seed=1)


def joined(*parts, rate_hz=125):
    return Recording("joined", rate_hz, np.concatenate([getattr(p, "ppg", p) for p in parts]))


def round_trip(recording, codec="template"):
    expanded = expand(join(compress(recording, codec)))
    assert expanded.damage is None
    return expanded.recording


def of_kind(messages, kind):
    return [message for message in messages[1:] if message.data[0] >> 4 == kind]
