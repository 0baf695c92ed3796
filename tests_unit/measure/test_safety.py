"""However a run ends, the outputs are off. The signals go to real processes on a served bench."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from ppg_rig.bench import Bench
from ppg_rig.config.bench_file import read_bench
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.drivers.scpi import ScpiLink
from ppg_rig.errors import BenchError
from support.bench import outputs_on, served_bench, simulator, wait_until, write_sweep

TESTS_HIL = Path(__file__).parents[2] / "tests_hil"


@pytest.fixture(scope="module")
def bench_file(tmp_path_factory):
    with served_bench(tmp_path_factory.mktemp("served")) as path:
        yield path


def ask_meters(bench_file, question):
    answers = []
    for rail in read_bench(bench_file).rails.values():
        # Not through the driver, which aborts a burst when it connects.
        _, host, port, _ = rail.address.meter.split("::")
        with socket.create_connection((host, int(port)), 30) as meter, meter.makefile() as replies:
            meter.sendall(f"{question}\n".encode())
            answers.append(replies.readline().strip())
    return answers


@contextlib.contextmanager
def in_mid_burst(bench_file, folder):
    """A pytest process that is measuring a long point."""
    options = {
        "bench": bench_file,
        "sweep": write_sweep(folder, duration_s=600),
        "out": folder / "run",
    }
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        TESTS_HIL / "test_sweep.py",
    ]
    command += [f"--rig-{name}={value}" for name, value in options.items()]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: (folder / "run/points.csv").exists() or process.poll() is not None)
            wait_until(lambda: int(ask_meters(bench_file, ":TRAC:ACT?")[1]) > 3)
            yield process
        finally:
            process.kill()


def test_sigterm_to_pytest_in_mid_burst_leaves_every_output_off(bench_file, tmp_path):
    with in_mid_burst(bench_file, tmp_path) as process:
        assert ask_meters(bench_file, ":OUTP?") == ["1", "1"]
        process.terminate()
        assert process.wait(60) == pytest.ExitCode.INTERRUPTED
    assert ask_meters(bench_file, ":OUTP?") == ["0", "0"]
    record = json.loads((tmp_path / "run/run.json").read_text())
    assert (record["status"], record["label"]) == ("partial", "SIMULATED")


def test_the_lock_keeps_others_off_and_dies_with_its_holder(bench_file, tmp_path, cli):
    second = ["run", "--bench", bench_file, "--out", tmp_path / "second"]
    second += ["--sweep", write_sweep(tmp_path, "short.toml", duration_s=2)]
    with in_mid_burst(bench_file, tmp_path):
        code, _, err = cli(*second)
        assert (code, ask_meters(bench_file, ":OUTP?")) == (3, ["1", "1"])
        assert "in use by another run" in err
    # SIGKILL left the bench on and sampling.
    assert ask_meters(bench_file, ":OUTP?") == ["1", "1"]
    code, out, err = cli(*second)
    assert (code, err) == (0, ""), out
    assert ask_meters(bench_file, ":OUTP?") == ["0", "0"]


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_mid_burst_leaves_leds_and_outputs_off(error):
    def fail():
        raise error

    with simulator() as (sim, host):
        sim.world.at(8, fail)
        with pytest.raises(error), Bench(sim.spec, host).switched_on() as bench:
            bench.capture(Setting(25, 5, 58.7), 20)
        assert (outputs_on(sim), sim.chip.is_sampling) == (0, False)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_second_signal_cannot_cut_the_switching_off_short(number):
    def signal_again(data):
        if b":OUTP OFF" in data and sim.world.now_s >= 8:
            os.kill(os.getpid(), number)
        return data

    # Under nohup it would be ignored, and stay so.
    earlier = signal.signal(number, signal.SIG_DFL)
    with simulator() as (sim, host):
        sim.world.at(8, lambda: signal.raise_signal(number))
        sim.server.line_at(sim.spec.rails["vled"].address.meter).to_instrument = signal_again
        with pytest.raises(KeyboardInterrupt), Bench(sim.spec, host).switched_on() as bench:
            bench.capture(Setting(25, 5, 58.7), 20)
        assert outputs_on(sim) == 0
    assert signal.signal(number, earlier) == signal.SIG_DFL


def test_a_meter_left_on_goes_off_even_if_the_other_is_the_wrong_instrument():
    with simulator(faults={"wrong-model": 1}) as (sim, host):
        with contextlib.closing(ScpiLink(sim.spec.rails["vled"].address.meter, host)) as meter:
            meter.tell(":SOUR:VOLT 5", ":OUTP ON")
        with pytest.raises(BenchError, match="DMM6500"), Bench(sim.spec, host).switched_on():
            pass
        assert outputs_on(sim) == 0


def test_a_wrong_instrument_is_never_set_up_or_switched():
    heard = []
    with simulator(faults={"wrong-model": 1}) as (sim, host):
        line = sim.server.line_at(sim.spec.rails["vdd"].address.meter)
        line.to_instrument = lambda data: heard.append(data) or data
        with pytest.raises(BenchError, match="DMM6500"), Bench(sim.spec, host).switched_on():
            pass
    assert b"".join(heard).split() == [b":ABOR", b"*IDN?"]


def test_a_voltage_that_reads_back_wrong_is_never_switched_on():
    with simulator() as (sim, host):
        line = sim.server.line_at(sim.spec.rails["vled"].address.meter)
        line.to_instrument = lambda data: data.replace(b":SOUR:VOLT 5.0", b":SOUR:VOLT 9.0")
        with pytest.raises(BenchError, match="at 9, not 5"), Bench(sim.spec, host).switched_on():
            pass
        assert (outputs_on(sim), sim.rails["vled"].load_v) == (0, 0)
