import io
from types import SimpleNamespace

import serial

from ppg_rig.config.device_bench_file import ConsoleSpec
from ppg_rig.drivers.host import Host, no_trace
from ppg_rig.phases.console import Console


def test_a_line_that_waited_while_the_port_was_gone_is_not_taken_for_a_fresh_one(monkeypatch):
    """A USB port vanishes at a reset, and hands over the boot's lines when it is back."""
    clock = SimpleNamespace(now_s=lambda: now_s)

    def read(_):
        if now_s < 3:
            raise serial.SerialException("gone")
        return b"\x1b[32mready\x1b[0m\r\n"

    port = SimpleNamespace(read=read, close=lambda: None)
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    now_s = 0
    spec = ConsoleSpec("board", 115_200, "\n", latency_s=0.02)
    console = Console(spec, Host(clock, no_trace, 1), io.StringIO())
    while now_s < 3:
        now_s += 1
        console.poll()
    (line,) = console.lines
    assert line.text == "ready"
    assert line.printed.earliest_s < 0 < line.printed.latest_s == 3
