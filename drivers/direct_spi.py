"""A link on which the host drives SPI itself, and so must empty the chip's FIFO in time."""

import random
from collections.abc import Callable

from ppg_rig.drivers import max8614x_setting as chip
from ppg_rig.drivers.chip_link import Drain, TriggerPattern
from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.max8614x_setting import ChipPlan

# Some controllers move no more than 255 bytes at once.
_WORDS_PER_BURST = (255 - 2) // 3
_WORDS_PER_DRAIN = 24
_LONGEST_DRAIN_INTERVAL_S = 0.5
_POLL_INTERVAL_S = 1.0


class DirectSpi:
    """Drains in the background, since one call to a meter may outlast the FIFO.

    `exchange` makes one whole transaction, may be called from two threads, and raises OSError.
    """

    can_trigger = False
    repeats = 0

    def __init__(
        self,
        identity: str,
        port: str,
        exchange: Callable[[bytes], bytes],
        close: Callable[[], None],
        host: Host,
    ) -> None:
        self.identity = identity
        self._port, self._exchange, self._close, self._host = port, exchange, close, host
        self._drains: list[Drain] = []
        self._failure: Exception | None = None
        self._end_background: Callable[[], None] = lambda: None
        self._most_words_per_s = 0.0
        self._frame_words = 1

    def read_register(self, address: int) -> int:
        return self._transfer(bytes([address, chip.SPI_READ, 0]))[2]

    def write_register(self, address: int, value: int) -> None:
        self._transfer(bytes([address, chip.SPI_WRITE, value]))

    def prepare(self, plan: ChipPlan) -> None:
        self._end_background()
        self._frame_words = len(plan.tags)

    def start_draining(self, words_per_s: float, pattern: TriggerPattern | None) -> float:
        self._end_background()
        self._drains, self._failure = [], None
        self._most_words_per_s = (1 + chip.CLOCK_TOLERANCE) * words_per_s
        interval_s = min(_WORDS_PER_DRAIN / words_per_s, _LONGEST_DRAIN_INTERVAL_S)
        # Drains in step with the frames would bias the rate that is fitted to their times.
        dither = random.Random(0)

        def drain_and_wait() -> float:
            try:
                if not self._failure:
                    self._drain()
            except Exception as failure:
                self._failure = failure
            return interval_s * dither.uniform(0.5, 1.0)

        self._end_background = self._host.clock.repeat(drain_and_wait)
        return _POLL_INTERVAL_S

    def poll(self) -> None:
        if self._failure:
            raise self._failure

    def stop_draining(self) -> bool:
        self._end_background()
        self.poll()
        self._drain()
        return False

    def drains(self) -> list[Drain]:
        return self._drains.copy()

    def close(self) -> None:
        self._end_background()
        self._close()

    def _drain(self) -> None:
        now_s = self._host.clock.now_s
        # The overflow counter comes first, because reading a word clears it.
        lost = self.read_register(chip.OVERFLOW_COUNT) & 0x7F
        asked_s = now_s()
        held = self.read_register(chip.WORD_COUNT)
        counted_s = (asked_s + now_s()) / 2
        if lost or held > chip.FIFO_WORDS:
            held = chip.FIFO_WORDS
        while held:
            count = min(held, _WORDS_PER_BURST)
            words = self._transfer(bytes([chip.FIFO_DATA, chip.SPI_READ]) + bytes(3 * count))[2:]
            # If the host was held up since, the FIFO may have overflowed with no count left of it.
            arrived = (now_s() - asked_s) * self._most_words_per_s + self._frame_words
            if held + arrived > chip.FIFO_WORDS:
                lost = max(lost, 1)
            self._drains.append(Drain(counted_s, words, chip_lost_words=lost))
            held, lost = held - count, 0
        if status := self.read_register(chip.STATUS_1):
            self._drains.append(Drain(counted_s, b"", status))

    def _transfer(self, sent: bytes) -> bytes:
        self._host.trace(self._port, ">", sent)
        try:
            answer = self._exchange(sent)
        except OSError as error:
            raise LinkLost(f"{self.identity} failed to move {len(sent)} bytes: {error}") from error
        self._host.trace(self._port, "<", answer)
        if len(answer) != len(sent):
            raise LinkLost(f"{self.identity} returned {len(answer)} of {len(sent)} bytes")
        return answer
