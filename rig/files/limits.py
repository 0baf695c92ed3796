"""Limits on users' files, set well above real use. docs/recordings.md lists them."""

import zipfile

from ppg_rig.errors import InputError

MAX_SAMPLES = 100_000_000  # a recording is held in memory; a current log is not
MAX_LOG_BYTES = 100_000_000_000
MAX_SHEET_BYTES = 1_000_000_000
MAX_LINE_CHARACTERS = 1_000_000
MAX_COLUMNS = 1000
MAX_TITLE_ROWS = 1000
MAX_FOOTER_ROWS = 100
# Noisy measurements pack to a third, and a constant one to a thousandth.
MAX_EXPANSION = 200
ALWAYS_UNPACKED_BYTES = 100_000_000


def check_samples(samples: float, advice: str = "split it") -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"spans over {MAX_SAMPLES:,} samples, the limit for a recording; {advice}")


def check_archive(archive: zipfile.ZipFile, limit_bytes: int) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    unpacked = sum(member.file_size for member in archive.infolist())
    packed = sum(member.compress_size for member in archive.infolist())
    if unpacked > limit_bytes:
        raise InputError(
            f"unpacks to {unpacked / 1e9:.3g} GB, over the limit of {limit_bytes / 1e9:g} GB"
        )
    if unpacked > max(ALWAYS_UNPACKED_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"unpacks to {unpacked / 1e6:.0f} MB, over the limit of {MAX_EXPANSION} times its size"
        )
