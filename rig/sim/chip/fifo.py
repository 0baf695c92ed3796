"""The chip's FIFO: 128 words of three bytes."""

WORDS = 128
_EMPTY_WORD = bytes([30 << 3, 0, 0])


class Fifo:
    def __init__(self) -> None:
        self.uncounted_words = 0  # as if the newest frame were still being converted
        self.flush()

    def flush(self) -> None:
        self._held = bytearray()
        self.overflow = 0
        self.read_pointer = 0

    @property
    def count(self) -> int:
        return len(self._held) // 3

    @property
    def write_pointer(self) -> int:
        return (self.read_pointer + self.count) % WORDS

    def push(self, words: bytes, roll_over: bool) -> None:
        self._held += words
        lost = self.count - WORDS
        if lost <= 0:
            return
        self.overflow = min(self.overflow + lost, 127)
        if roll_over:
            del self._held[: 3 * lost]
            self.read_pointer = (self.read_pointer + lost) % WORDS
        else:
            del self._held[3 * WORDS :]

    def read(self, size: int) -> bytes:
        """A word that is read only in part stays."""
        data = (bytes(self._held[:size]) + _EMPTY_WORD * (size // 3 + 1))[:size]
        popped = min(size // 3, self.count)
        if popped:
            del self._held[: 3 * popped]
            self.read_pointer = (self.read_pointer + popped) % WORDS
            self.overflow = 0
        return data
