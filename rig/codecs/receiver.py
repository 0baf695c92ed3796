"""What the receiving side of every codec can do."""

from abc import ABC, abstractmethod

from ppg_rig.codecs.header import Header
from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Recording


class DamagedMessage(InputError):
    """A message is cut short, or no encoder would have written it."""


class Receiver(ABC):
    """Takes a stream's messages in order, from a file or from a live link."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.ended = False  # whether the sensor's closing message has come

    @staticmethod
    def sensor_input(recording: Recording) -> Floats:
        """The samples to give this codec's encoder; raises InputError if it cannot take them."""
        return recording.ppg

    @abstractmethod
    def accept(self, data: bytes | memoryview, arrived_s: float | None = None) -> int:
        """Take the message that `data`, a byte or more, starts with, and return its size.

        A live link gives `arrived_s`, counted from the first sample, which keeps the time right
        however many messages were lost. Raises DamagedMessage, and then changes nothing.
        """

    @abstractmethod
    def note_loss(self) -> None:
        """A live link tells of a gap in its sequence numbers, before the message after the gap."""

    def answer(self) -> list[bytes]:
        """What to send back, asked after each live message. A file already holds the answers."""
        return []

    @property
    @abstractmethod
    def sample_count(self) -> int:
        """How many samples the messages so far cover; known before any is drawn."""

    @property
    def no_pulse_s(self) -> float | None:
        """For how long the sensor found no pulse; None for a codec that looks for none."""
        return None

    @abstractmethod
    def waveform(self, sample_count: int) -> Floats:
        """That many samples at the header's rate, with NaN where nothing is known."""
