import hashlib
import json
import sys

import pytest

from ppg_rig import BenchError, InputError, RunFolder, RunOptions, open_device
from ppg_rig.config.bench_file import read_bench
from ppg_rig.config.device_bench_file import read_device_bench
from support.scripted import outputs_on, scripted_device, watched_simulators, write_bench

FAILS_AFTER_A_PROGRESS_BAR = r"raise SystemExit('erased\r\n10 %\r50 %\r\x1b[31mno probe\x1b[0m')"


def python(code, *arguments):
    """A command, as TOML."""
    return json.dumps([sys.executable, "-S", "-c", code, *arguments])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"highest_v": None}, "rails.vdd.highest_v is missing"),
        ({"lowest_v": None}, "rails.vdd.lowest_v is missing"),
        ({"voltage_v": 5}, r"voltage_v must be a number from 1\.8 to 3\.6"),
        ({"lowest_v": "1.8\nleast_current_ua = 0"}, "least_current_ua must be"),
        ({"lowest_v": "1.8\nsubtract_shutdown = true"}, "for sweeps only"),
        ({"device": 'flash = "pyocd flash app.hex"'}, "device.flash must be a list of words"),
        ({"device": "flash = []"}, "device.flash must be a list of words"),
        ({"device": 'reset = ["./no-such-tool"]'}, "no program that can be found"),
        ({"device": 'reset = ["./firmware.toml"]'}, "name its interpreter first"),
        ({"device": f"flash = {python('', '{image}')}"}, "no image is named"),
        ({"device": 'image = "app.hex"'}, "device.image cannot be read"),
        ({"device": f"revision = {python('raise SystemExit(4)')}"}, "exit code 4"),
        ({"device": f"revision = {python('')}"}, "must print one line"),
        ({"device": "flsh = 1"}, "did you mean flash"),
        ({"device": 'console = "COM5"'}, r"no place beside \[simulator\]"),
        ({"then": '"nap"'}, "states.boot.then must be one of"),
        ({"pulse_ms": 40}, "shorter than the period"),
        ({"more": "[sensor]"}, r"in place of \[sensor\]"),
    ],
)
def test_a_bad_file_is_refused_before_anything_starts(tmp_path, changes, words):
    options = RunOptions(bench=write_bench(tmp_path, **changes), out=tmp_path / "run")
    with watched_simulators() as started, pytest.raises(InputError, match=words):
        open_device(options).__enter__()
    assert not started
    assert not options.out.exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sim_fault": ["vled-leak=1"]}, "choose from vdd-leak"),
        ({"sim_fault": ["vdd-leak=lots"]}, "a number"),
        ({"resume": True}, "--rig-resume is for sweeps"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, words):
    with pytest.raises(InputError, match=words), scripted_device(tmp_path, **options):
        pass


def test_the_chips_ratings_do_not_apply_and_such_a_bench_cannot_sweep(tmp_path):
    path = write_bench(tmp_path, voltage_v=12, highest_v=14)
    assert read_device_bench(path).rails["vdd"].voltage_v == 12
    with pytest.raises(InputError, match="firmware tests, which cannot sweep"):
        read_bench(path)


def test_flash_and_reset_run_in_order_with_no_shell_and_the_image_is_recorded(tmp_path):
    (tmp_path / "my app.hex").write_bytes(b"image")
    log = "import sys; print(*sys.argv[1:], sep='|', file=open('calls', 'a'))"
    device = f"""image = "my app.hex"
revision = {python("print('v1.2-dirty')")}
flash = {python(log, "--file={image}", "$HOME; echo *")}
reset = {python(log, "reset")}"""
    with scripted_device(tmp_path, write_bench(tmp_path, device)) as (_, dut):
        dut.reset()
    calls = (tmp_path / "calls").read_text().splitlines()
    assert calls == [f"--file={tmp_path / 'my app.hex'}|$HOME; echo *", "reset", "reset"]
    digest = hashlib.sha256(b"image").hexdigest()
    firmware = RunFolder(dut.folder).record()["firmware"]
    assert firmware == {"revision": "v1.2-dirty", "image_sha256": digest}


@pytest.mark.parametrize(
    ("device", "words"),
    [
        (f"flash = {python(FAILS_AFTER_A_PROGRESS_BAR)}", "exit code 1\nerased\nno probe$"),
        (
            f"command_timeout_s = 0.2\nflash = {python('import time; time.sleep(600)')}",
            r"flash command .* was stopped after 0\.2 s",
        ),
    ],
    ids=["fails", "hangs"],
)
def test_a_failed_flash_ends_the_run_with_the_outputs_off(tmp_path, device, words):
    options = RunOptions(bench=write_bench(tmp_path, device), out=tmp_path / "run")
    with watched_simulators() as started, pytest.raises(BenchError, match=words):
        open_device(options).__enter__()
    assert not outputs_on(started[0])
    assert RunFolder(options.out).record()["status"] == "failed"
