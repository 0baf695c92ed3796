"""Write the bytes that a sensor would send for a recording, with the receiver's answers.

Only one channel is kept: the pulse, or that which --column names.

example:
  ppg-rig compress night.csv --codec template --level tight -o night.ppgz
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

from ppg_rig.cli.codec_options import add_level_option, at_level, read_for_codec
from ppg_rig.cli.reading import add_reading_options
from ppg_rig.codecs.stream import RAW_BYTES_PER_SAMPLE, compress, join, no_pulse_s, raw_bytes
from ppg_rig.codecs.table import Codec, find_codec
from ppg_rig.errors import InputError
from ppg_rig.output import check_output, replacing
from ppg_rig.status import status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a recording, in any format that analyse reads"
    )
    parser.add_argument("--codec", required=True, help="template, de or lossless")
    add_level_option(parser)
    parser.add_argument(
        "--whole-buffer",
        action="store_true",
        help="send the 5 s of samples with each new shape, as in Nabar's paper",
    )
    parser.add_argument("-o", "--out", required=True, type=Path, help="the stream to write")
    add_reading_options(parser)


def run(options: argparse.Namespace) -> int:
    codec = _chosen_codec(options)
    check_output(options.out, source=Path(options.file))
    recording = read_for_codec(options.file, options, counts=not codec.model_based)
    try:
        with status(f"compressing {recording.duration_s:,.0f} s of signal"):
            messages = compress(recording, codec)
    except InputError as error:
        raise InputError(f"{options.file}: {error}") from error
    stream = join(messages)
    with replacing(options.out) as scratch:
        scratch.write_bytes(stream)

    downlink_bytes = sum(len(message.data) for message in messages if message.to_sensor)
    ratio = raw_bytes(recording) / len(stream)
    if pulseless_s := no_pulse_s(stream):
        print(
            f"{options.file}: note: no pulse was found in {pulseless_s:.1f} s of "
            f"{recording.duration_s:.1f} s; that time costs almost no bytes, and expands to 0",
            file=sys.stderr,
        )
    if options.json:
        record = {
            "file": options.file,
            "codec": codec.family,
            "level": codec.level if codec.model_based else None,
            "duration_s": recording.duration_s,
            "no_pulse_s": pulseless_s,
            "messages": len(messages),
            "uplink_bytes": len(stream) - downlink_bytes,
            "downlink_bytes": downlink_bytes,
            "ratio": ratio,
        }
        print(json.dumps(record))
    else:
        print(
            f"{options.out}: {len(stream)} bytes ({downlink_bytes} from the receiver) in "
            f"{len(messages)} messages for {recording.duration_s:.1f} s; "
            f"{ratio:.1f} : 1 against {RAW_BYTES_PER_SAMPLE} bytes a sample"
        )
    return 0


def _chosen_codec(options: argparse.Namespace) -> Codec:
    codec = find_codec(options.codec)
    if not codec.model_based and (options.level or options.whole_buffer):
        raise InputError(f"{codec.name} keeps every sample: it takes no --level or --whole-buffer")
    return replace(at_level(codec, options.level), whole_buffer=options.whole_buffer)
