"""The Nordic Power Profiler Kit II as a source and meter.

It ranges by itself, has no current limit and confirms no command. The only answer that it gives is
its calibration, so that is asked after each command to see that it has been heard.
"""

import contextlib
import math
import re
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import serial

from ppg_rig.drivers.errors import BenchError, LinkLost
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.meter import Aperture, Burst, CurrentRange
from ppg_rig.drivers.ppk2_stream import (
    CONSTANTS,
    SAMPLE_RATE_HZ,
    StreamAverager,
    parse_calibration,
    picoamps_by_code,
)

LOWEST_V, HIGHEST_V = 0.8, 5.0
_START, _STOP, _CALIBRATION = b"\x06", b"\x07", b"\x19"
_POWER_ON, _POWER_OFF, _SOURCE_MODE, _SET_SUPPLY = b"\x0c\x01", b"\x0c\x00", b"\x11\x02", b"\x0d"
# By range, and typical rather than guaranteed. No offset is given: the resolution stands for it.
_GAIN_ERRORS = np.array([0.10, 0.10, 0.10, 0.10, 0.15])
_RESOLUTIONS_A = np.array([0.2e-6, 0.5e-6, 5e-6, 50e-6, 1e-3])
_FULL_SCALE_A = 1.0
# All assumed: how long the supply takes to fall from an earlier user's voltage, how late samples
# may be, and how far the kit's clock may be from ours.
_SUPPLY_SETTLES_S, _LATENCY_S, _CLOCK_TOLERANCE = 0.5, 0.1, 1e-3
# Users have measured a stream that falls 0.18 s behind as it begins, and is level after a second.
_CATCHES_UP_WITHIN_S = 1.5
_QUIET_S, _BACKLOG_BYTES_PER_S = 0.01, 1e6
_READ_BYTES, _LONGEST_REPLY_BYTES = 1 << 18, 4096


class Ppk2:
    ranges: Sequence[CurrentRange] = (
        CurrentRange(_FULL_SCALE_A, _GAIN_ERRORS[0], _RESOLUTIONS_A[0], 0.0, _FULL_SCALE_A),
    )
    apertures: Sequence[Aperture] = tuple(Aperture(s, s) for s in (0.2, 0.1, 0.02))
    # A thread takes the stream: at 400 kB/s a serial driver's buffer may last only 10 ms.
    poll_interval_s = math.inf

    def __init__(self, port: str, host: Host) -> None:
        self._port, self._host, self._clock = port, host, host.clock
        self._reader: _Reader | None = None
        try:
            self._serial = serial.serial_for_url(
                port, baudrate=115_200, timeout=_QUIET_S, write_timeout=host.timeout_s
            )
        except (OSError, ValueError) as error:
            raise LinkLost(f"cannot open the PPK2 at {port}: {error}") from error
        try:
            if enlarge_buffer := getattr(self._serial, "set_buffer_size", None):  # Windows
                enlarge_buffer(rx_size=1 << 20)
            self.switch_off()
            self._calibration = self._checked(self._tell(_SOURCE_MODE))
        except BaseException:
            self.close()
            raise
        constants = " ".join(self._calibration[key] for key in CONSTANTS)
        hardware = self._calibration.get("HW", "unknown")
        # It has no serial number to give, but no two kits have the same constants.
        self.identity = f"Nordic,PPK2,{hardware},calibration {zlib.crc32(constants.encode()):08x}"

    def switch_on(self, voltage_v: float, current_range: CurrentRange, limit_a: float) -> None:
        if not LOWEST_V <= voltage_v <= HIGHEST_V:
            raise BenchError(
                f"the PPK2 at {self._port} gives {LOWEST_V} to {HIGHEST_V} V, not {voltage_v:g}"
            )
        self._picoamps = picoamps_by_code(self._calibration, voltage_v)
        self._tell(_SET_SUPPLY + round(voltage_v * 1000).to_bytes(2, "big"))
        self._clock.sleep(_SUPPLY_SETTLES_S)
        self._tell(_POWER_ON)

    def set_range(self, current_range: CurrentRange, limit_a: float) -> None:
        """It has neither to set."""

    def prepare(self, aperture: Aperture, readings: int) -> None:
        self._aperture, self._per_reading = aperture, round(aperture.length_s * SAMPLE_RATE_HZ)
        self._averager = StreamAverager(self._picoamps, self._per_reading, readings)

    def start(self) -> None:
        self._reader = _Reader(self._serial, self._averager)
        self._write(_START)
        self._started_s = self._clock.now_s()

    def poll(self) -> None:
        """The reading thread does the work."""

    def fetch(self) -> Burst:
        averager, aperture_s = self._averager, self._aperture.length_s
        self._await_end()
        streamed_s = self._clock.now_s() - self._started_s
        averager.push(self._stop_stream())

        # The counter cannot show a loss of 64 samples or a multiple, but the clock can.
        unseen_s = streamed_s - averager.position / SAMPLE_RATE_HZ
        if unseen_s < _LATENCY_S + _CLOCK_TOLERANCE * streamed_s:
            unseen_s = 0.0
        reached = min(averager.position, len(averager.counts) * self._per_reading)
        samples = int(averager.counts.sum())
        lost_samples = reached - samples + round(unseen_s * SAMPLE_RATE_HZ)
        is_kept = averager.counts > self._per_reading // 2
        if lost_samples > samples or 2 * is_kept.sum() <= len(is_kept):
            raise LinkLost(f"most of the stream from the PPK2 at {self._port} was lost")
        # Where that loss fell is unknown. It is spread out, so that late readings show as late.
        times_s = np.flatnonzero(is_kept) * aperture_s * streamed_s / (streamed_s - unseen_s)
        charges = np.abs(averager.sums_by_range_a) + np.finfo(float).tiny
        return Burst(
            times_s=times_s,
            current_a=averager.means_a[is_kept],
            limited=np.zeros(len(times_s), bool),
            aperture_s=aperture_s,
            range_a=_FULL_SCALE_A,
            limit_a=_FULL_SCALE_A,
            gain_error=round(float(np.average(_GAIN_ERRORS, weights=charges)), 4),
            offset_a=float(np.average(_RESOLUTIONS_A, weights=averager.counts_by_range)),
            least_offset_a=float(_RESOLUTIONS_A[0]),
            samples=samples,
            lost_samples=lost_samples,
        )

    def switch_off(self) -> None:
        self._write(_POWER_OFF)
        self._stop_stream()

    def close(self) -> None:
        self._stop_reader()
        with contextlib.suppress(OSError):
            self._serial.close()

    def _await_end(self) -> None:
        averager, clock = self._averager, self._clock
        ends_s = self._started_s + len(averager.counts) * self._aperture.length_s + _LATENCY_S
        if ends_s > clock.now_s():
            clock.sleep(ends_s - clock.now_s())

        def is_behind() -> bool:
            received_s = averager.position / SAMPLE_RATE_HZ
            return clock.now_s() - self._started_s - received_s > _LATENCY_S / 2

        # What the kit still holds when it is stopped may never come.
        deadline_s = time.monotonic() + _CATCHES_UP_WITHIN_S - (ends_s - self._started_s)
        while is_behind() and time.monotonic() < deadline_s:
            time.sleep(_QUIET_S)

    def _checked(self, reply: str) -> dict[str, str]:
        calibration = parse_calibration(reply)
        for key in CONSTANTS:
            try:
                float(calibration[key])
            except (KeyError, ValueError):
                raise LinkLost(f"the PPK2 at {self._port} gave no number for {key}") from None
        return calibration

    def _stop_stream(self) -> bytes:
        """Returns what was still on its way: all that comes ahead of the calibration."""
        self._write(_STOP)
        self._stop_reader()
        late = self._receive(until=lambda received, latest: not latest)
        return late + self._ask()[0]

    def _stop_reader(self) -> None:
        reader, self._reader = self._reader, None
        if reader:
            reader.stop()

    def _tell(self, command: bytes) -> str:
        self._write(command)
        return self._ask()[1]

    def _ask(self) -> tuple[bytes, str]:
        """Any samples that came first, and the calibration."""
        self._write(_CALIBRATION)
        received = self._receive(until=lambda received, _: received[-8:].rstrip().endswith(b"END"))
        # The text begins after the last byte that is none.
        reply = re.split(rb"[^ -~\r\n]", received[-_LONGEST_REPLY_BYTES:])[-1]
        self._host.trace(self._port, "<", reply)
        return received[: -len(reply)], reply.decode("ascii")

    def _receive(self, until: Callable[[bytearray, bytes], bool]) -> bytes:
        """A backlog earns more time, but less than a stream that never stops would need."""
        received, deadline_s = bytearray(), time.monotonic() + self._host.timeout_s
        while time.monotonic() < deadline_s + len(received) / _BACKLOG_BYTES_PER_S:
            with self._translated_errors():
                latest = self._serial.read(_READ_BYTES)
            received += latest
            if until(received, latest):
                return bytes(received)
        raise LinkLost(f"no answer from a PPK2 at {self._port}: if it has two ports, try the other")

    def _write(self, command: bytes) -> None:
        self._host.trace(self._port, ">", command)
        with self._translated_errors():
            self._serial.write(command)

    @contextlib.contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkLost(f"lost the PPK2 at {self._port}: {error}") from error


class _Reader:
    """Feeds the stream to an averager until stopped."""

    def __init__(self, port: serial.Serial, averager: StreamAverager) -> None:
        self._port, self._averager = port, averager
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="PPK2 stream", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        # A dead port fails again at the next command, and is reported there.
        with contextlib.suppress(OSError):
            while not self._stopping.is_set():
                self._averager.push(self._port.read(_READ_BYTES))
