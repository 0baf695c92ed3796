"""What general-purpose compressors make of a converter's counts, each given its best chance."""

import lzma
import shutil
import subprocess

import numpy as np
import pytest


def packed_24_bit(counts):
    return np.asarray(counts).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


def xz_bytes(counts):
    """The smallest of `xz -9` on 24-bit words, 32-bit words and lines of text."""
    whole = np.asarray(counts).astype("<i4")
    layouts = packed_24_bit(whole), whole.tobytes(), "\n".join(map(str, whole)).encode()
    # A dictionary that holds the whole input gives the same size as -9's 64 MB, much sooner.
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 9, "dict_size": 1 << 20}]
    return min(len(lzma.compress(layout, filters=filters)) for layout in layouts)


def flac_bytes(counts):
    """`flac -8` on 24-bit words, with no padding and no seek table."""
    if not shutil.which("flac"):
        pytest.skip("needs the flac command")
    layout = "--force-raw-format --endian=little --sign=signed --channels=1 --bps=24"
    command = f"flac -8 --silent --no-padding --no-seektable {layout} --sample-rate=44100 -c -"
    done = subprocess.run(
        command.split(), input=packed_24_bit(counts), capture_output=True, check=True
    )
    return len(done.stdout)
