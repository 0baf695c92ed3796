"""Small logs in the layouts that instruments write."""

import json
import zipfile

import numpy as np

# 64 sps, 117.3 µs, 16 µA, 12 µs settling; LED2, LED3, ambient; 10 steps of the 124 mA range.
KIT_REGISTERS = {
    **{0x0D: 0x02, 0x11: 0x2B, 0x12: 0x68, 0x13: 0xC0, 0x20: 0x32, 0x21: 0x09, 0x22: 0x00},
    **{0x23: 0x00, 0x24: 0x0A, 0x25: 0x14, 0x2A: 0x3F, 0x2B: 0x00, 0xFF: 0x25},
}


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows] if header else rows) + "\n"


def kit_log(counts, rate_hz=64.0, registers=None, diodes=("",), lost=()):
    """Slot n of photodiode d holds `counts` + 1000 (n - 1) + 100 (d - 1)."""
    registers = list((KIT_REGISTERS | (registers or {})).items())
    halves = registers[:9], registers[9:]
    lines = [
        "".join(f"MAX86141reg0x{a:02X}," for a, _ in half) + "KX122reg0x12,0," for half in halves
    ]
    lines += ["".join(f"0x{v:02x}," for _, v in half) + "0x10,0x00," for half in halves]
    names = [f"LEDC{slot}{diode}" for slot in (1, 2, 3) for diode in diodes]
    offsets = [1000 * slot + 100 * diode for slot in range(3) for diode in range(len(diodes))]
    lines += ["start time,1700000000000", "expected tags,1,2,3,"]
    columns = ["timestamp", "sampleNum", *(f"tag{name}" for name in names), *names]
    lines.append(",".join(columns) + ",ACCX,ACCY,ACCZ,temperature,RTC,sensor,regAddr,val,I2Caddr,")
    for row, count in enumerate(counts):
        if row not in lost:
            cells = [f"{1700000000200 + 1000 * row / rate_hz:.6f}", str(row + 1)]
            cells += ["0"] * len(names) + [f"{count + offset:.6f}" for offset in offsets]
            lines.append(",".join(cells) + ",20.000000,0.000000,-1000.000000,,,,,,,")
    lines += ["stop time,1700000009000", "elapsed capture time: 0h00m09s"]
    return "\r\n".join([*lines, "missed packet count: 0", "incorrect tag count: 178", ""])


def write_ppk2(path, current_ua, rate_hz=1000, version=2):
    samples = np.zeros(len(current_ua), [("current", "<f4"), ("inputs", "<u2")])
    samples["current"], samples["inputs"] = current_ua, 0x5555
    metadata = {"metadata": {"samplesPerSecond": rate_hz}, "formatVersion": version}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("metadata.json", json.dumps(metadata))
        archive.writestr("session.raw", samples.tobytes())
    return path
