"""EDF, EDF+ and BDF, through edfio."""

import warnings

import numpy as np

from ppg_rig.errors import InputError, import_extra
from ppg_rig.files.foreign import read_by_library
from ppg_rig.files.limits import check_samples
from ppg_rig.files.recordings.signals import from_signals
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import parse_heading
from ppg_rig.recording import Floats, Recording

_EDF, _BDF = b"0       ", b"\xffBIOSEMI"
_HEADER_SIZE, _KIND = slice(184, 192), slice(192, 197)


def is_edf(source: Source) -> bool:
    is_one_line = b"\n" not in source.head[:256]
    has_size = source.head[_HEADER_SIZE].strip().isdigit()
    return source.head.startswith((_EDF, _BDF)) and is_one_line and has_size


def read(source: Source, wanted: Wanted) -> Recording:
    edfio = import_extra("edfio", "formats", "reading EDF files")
    with read_by_library("EDF file"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        file = (edfio.read_bdf if source.head.startswith(_BDF) else edfio.read_edf)(source.path)
        if source.head[_KIND].endswith(b"+D") and not file.is_continuous:
            raise InputError("has breaks (EDF+D); save each part as a continuous file")

        def load(channel: int) -> tuple[Floats, float]:
            signal = file.signals[channel]
            check_samples(file.duration * signal.sampling_frequency)
            samples = signal.digital if wanted.counts else signal.data
            return np.array(samples, float), float(signal.sampling_frequency)

        headings = [parse_heading(s.label, s.physical_dimension) for s in file.signals]
        recording = from_signals(source, wanted, headings, load)
    source.notes += [str(w.message) for w in caught if w.category is UserWarning]
    return recording
