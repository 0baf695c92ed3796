"""ctypes mirror of firmware_c/core/ppg_core.h."""

import ctypes
import enum
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ppg_rig.core.build import FIRMWARE_DIR, load_library
from ppg_rig.errors import InputError

CORE_DIR = FIRMWARE_DIR / "core"
RESULT = np.dtype([("kind", "u4"), ("index", "u4"), ("value", "f4")])
Results = NDArray[np.void]
_RESULTS_PER_CALL = 4096
_AnyMethod = TypeVar("_AnyMethod")


class Input(enum.IntFlag):
    PPG2 = 1
    ACC = 2
    TICKS = 4


class Kind(enum.IntEnum):
    BEAT = 0
    HEART_RATE_BPM = 1
    RESPIRATION_PER_MIN = 2
    QUALITY = 3
    SYMPATHETIC_POWER = 4
    SDNN_MS = 5
    RMSSD_MS = 6
    LF_HF = 7


def kinds_in(bits: int) -> list[Kind]:
    return [kind for kind in Kind if bits >> kind & 1]


class Config(ctypes.Structure):
    _fields_ = (
        ("rate_hz", ctypes.c_float),
        ("window_s", ctypes.c_float),
        ("step_s", ctypes.c_float),
        ("inputs", ctypes.c_uint32),
        ("variant", ctypes.c_uint32),
    )


class _Block(ctypes.Structure):
    _fields_ = (
        ("count", ctypes.c_size_t),
        ("ppg", ctypes.c_void_p),
        ("ppg2", ctypes.c_void_p),
        ("acc_g", ctypes.c_void_p),
        ("tick", ctypes.c_void_p),
    )


class _Method(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("variants", ctypes.POINTER(ctypes.c_char_p)),
        ("window_s", ctypes.c_float),
        ("step_s", ctypes.c_float),
        ("inputs", ctypes.c_uint32),
        ("kinds", ctypes.c_uint32),
        ("state_size", ctypes.CFUNCTYPE(ctypes.c_size_t, ctypes.POINTER(Config))),
        ("init", ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.POINTER(Config))),
        ("push", ctypes.c_void_p),
        ("take", ctypes.c_void_p),
        ("finish", ctypes.CFUNCTYPE(None, ctypes.c_void_p)),
    )


@dataclass(frozen=True)
class Method:
    """One estimator, or one variant of it, named `method` or `method:variant`."""

    name: str
    variant: int
    library: ctypes.CDLL
    table: _Method

    @property
    def window_s(self) -> float:
        return float(self.table.window_s)

    @property
    def step_s(self) -> float:
        return float(self.table.step_s)

    @property
    def inputs(self) -> Input:
        return Input(self.table.inputs)

    @property
    def kinds(self) -> list[Kind]:
        return kinds_in(self.table.kinds)


def core_library() -> ctypes.CDLL:
    """The core as its sources stand now; rebuilt if any has changed."""
    return load_library("ppg_core", [CORE_DIR])


def methods() -> dict[str, Method]:
    """Each built-in method under its own name, and each variant as `method:variant`."""
    library = core_library()
    library.ppg_method_at.argtypes = [ctypes.c_size_t]
    library.ppg_method_at.restype = ctypes.POINTER(_Method)
    found = {}
    # Both lists end in NULL.
    for entry in itertools.takewhile(bool, map(library.ppg_method_at, itertools.count())):
        table = entry.contents
        name = table.name.decode()
        found[name] = Method(name, 0, library, table)
        for index, variant in enumerate(itertools.takewhile(bool, table.variants or ())):
            full_name = f"{name}:{variant.decode()}"
            found[full_name] = Method(full_name, index, library, table)
    return found


def find_method(name: str) -> Method:
    return pick(name, methods())


def pick(name: str, known: Mapping[str, _AnyMethod]) -> _AnyMethod:
    if name not in known:
        raise InputError(f"no method {name!r}; choose from {', '.join(known)}")
    return known[name]


def refusal(name: str, config: Config) -> InputError:
    return InputError(
        f"{name} cannot work at {config.rate_hz:g} Hz with a window of "
        f"{config.window_s:g} s every {config.step_s:g} s"
    )


class Stream:
    """One method's state, fed block by block as firmware would."""

    def __init__(self, method: Method, config: Config) -> None:
        self.state_bytes = int(method.table.state_size(config))
        if not self.state_bytes:
            raise refusal(method.name, config)
        self.state = np.empty((self.state_bytes + 7) // 8, np.uint64)  # for its alignment
        self._method = method
        self._inputs = Input(config.inputs)
        self._feed = method.library.ppg_feed
        self._feed.argtypes = [*[ctypes.c_void_p] * 4, ctypes.c_size_t]
        self._feed.restype = ctypes.c_size_t
        method.table.init(self.state.ctypes.data, config)

    def push(
        self,
        ppg: NDArray[Any],
        ppg2: NDArray[Any] | None = None,
        acc_g: NDArray[Any] | None = None,
        tick: NDArray[Any] | None = None,
    ) -> Results:
        """Bring the inputs that the configuration promised, each with a row for each sample."""
        arrays = [
            None if values is None else np.ascontiguousarray(values, dtype)
            for values, dtype in ((ppg, "f4"), (ppg2, "f4"), (acc_g, "f4"), (tick, "u4"))
        ]
        sizes = (len(ppg), len(ppg), 3 * len(ppg), len(ppg))
        if any(a is not None and a.size != size for a, size in zip(arrays, sizes, strict=True)):
            raise InputError("the channels of a block differ in length")
        for flag, array in zip(Input, arrays[1:], strict=True):
            if len(ppg) and flag in self._inputs and array is None:
                raise InputError(f"the block lacks {flag.name}, which the configuration promised")
        block = _Block(len(ppg), *(None if a is None else a.ctypes.data for a in arrays))
        parts: list[Results] = []
        while not parts or len(parts[-1]) == _RESULTS_PER_CALL:
            results = np.empty(_RESULTS_PER_CALL, RESULT)
            count = self._feed(
                ctypes.addressof(self._method.table),
                self.state.ctypes.data,
                ctypes.addressof(block),
                results.ctypes.data,
                len(results),
            )
            parts.append(results[:count])
        return np.concatenate(parts)

    def finish(self) -> Results:
        if self._method.table.finish:
            self._method.table.finish(self.state.ctypes.data)
        return self.push(np.empty(0))
