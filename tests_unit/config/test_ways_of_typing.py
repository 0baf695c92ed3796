"""However a TOML file was typed or pasted, it gives the clean result or names the cause."""

import locale
import re
from dataclasses import replace

import pytest

from ppg_rig.config.bench_file import read_bench
from ppg_rig.config.device_file import read_device
from ppg_rig.config.sweep_file import read_sweep
from ppg_rig.errors import InputError

SWEEP = """sample_rate_hz = [8, 25]
led_current_ma = 4.9
integration_us = 117.3
led_sequence = "led1 ambient"
methods = ["spectral"]
[goal]
hr_mae_bpm = 1.5
[[limit]]
hr_mae_bpm = 2
methods = ["spectral"]
"""
BENCH = """[simulator]
meter = "keithley2450"
[sensor]
part = "max86141"
[rails.vdd]
voltage_v = 1.8
[rails.vled]
voltage_v = 5
"""
DEVICE = "[battery]\ncapacity_mah = 40\n"
WAYS = {
    "capitals": str.upper,
    "no-break spaces": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
    "code fence": lambda text: f"```toml\n{text}```\n",
}


@pytest.fixture
def read(tmp_path):
    def read(reader, text, encoding="utf-8"):
        (path := tmp_path / "file.toml").write_bytes(text.encode(encoding))
        return replace(reader(path), text="")

    return read


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("reader", "text"),
    [(read_sweep, SWEEP), (read_bench, BENCH), (read_device, DEVICE)],
    ids=["sweep", "bench", "device"],
)
def test_the_result_is_the_clean_files(read, reader, text, way):
    assert read(reader, WAYS[way](text)) == read(reader, text)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"spectral"', "“spectral”", "use plain quotes"),
        ('"spectral"', "„spectral“", "use plain quotes"),
        ("117.3", '"117.3"', "without quotes"),
        ("4.9", "\N{ZERO WIDTH SPACE}4.9", "zero width space"),
        ("= 4.9", "\N{FULLWIDTH EQUALS SIGN} 4.9", "fullwidth equals sign"),
        (SWEEP, "\n", "is empty"),
    ],
)
def test_the_message_names_the_cause(read, old, new, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(read_sweep, SWEEP.replace(old, new))


def test_a_guessed_code_page_is_noted_where_it_matters(read, caplog, monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "utf-8")
    read(read_bench, f"# µA\n{BENCH}", "cp1252")
    assert not caplog.text
    assert read(read_bench, f'name = "Prüfstand"\n{BENCH}', "cp1252").name == "Prüfstand"
    assert "Windows-1252" in caplog.text


def test_a_name_may_hold_what_an_address_may_not(read):
    name = "lab\N{NO-BREAK SPACE}3 \N{WOMAN}\N{ZERO WIDTH JOINER}\N{WRENCH}"
    assert read(read_bench, f'name = "{name}"\n{BENCH}').name.split() == name.split()
    with pytest.raises(InputError, match="with no zero width space"):
        read(read_bench, BENCH.replace("2450", "2450\N{ZERO WIDTH SPACE}"))
