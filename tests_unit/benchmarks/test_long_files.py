"""Time and peak memory of the commands on long files, beside pandas reading the same file."""

import json
import subprocess
import sys

import numpy as np
import pytest

LIMIT_MB = 500
RATE_HZ = 25
# The child reports its own peak; one taken from outside would include this process's.
PEAK = "open('/proc/self/status').read().split('VmHWM:')[1].split()[0]"
REPORT = f"import time; print({PEAK}); print(time.process_time())"
COMMAND = "import sys; from ppg_rig.cli import main; assert main(sys.argv[1:]) == 0"
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1])"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")


def write_repeating(path, header, rows, rate_hz, cells):
    """`cells` are each row's text after its time, used over and over."""
    with path.open("w") as file:
        file.write(f"{header}\n")
        file.writelines(f"{i / rate_hz:.5f},{cells[i % len(cells)]}\n" for i in range(rows))
    return path


def measure(benchmark, program, *arguments):
    """The program's output and its peak memory in MB."""
    command = [sys.executable, "-c", f"{program}; {REPORT}", *map(str, arguments)]
    options = {"capture_output": True, "text": True, "check": True}
    done = benchmark.pedantic(subprocess.run, [command], options, rounds=1)
    *output, peak_kib, processor_s = done.stdout.splitlines()
    benchmark.extra_info["peak_mb"] = peak_mb = int(peak_kib) * 1.024e-3
    benchmark.extra_info["processor_s"] = float(processor_s)
    print(f"\n{benchmark.name}: {peak_mb:.0f} MB, {float(processor_s):.1f} s of processor time")
    return output, peak_mb


@pytest.fixture(scope="module", params=[1_000_000, 10_000_000])
def current_log(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    cells = [f"{value:.3f}" for value in 50 + 40 * np.sin(np.arange(1000) * np.pi / 500)]
    yield write_repeating(path, "time_s,current_ua", request.param, 100_000, cells)
    path.unlink()


@pytest.fixture(scope="module", params=[8, 80], ids=["8h", "80h"])
def recording(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "nights.csv"
    pulse = 1e5 + 900 * np.sin(2 * np.pi * 1.2 * np.arange(1500) / RATE_HZ)
    noise = np.random.default_rng(0).normal(0, 1, (len(pulse), 5))
    rows = noise * [20, 20, 0.01, 0.01, 0.01] + np.outer(pulse, [1, 1, 0, 0, 0])
    cells = ["{:.0f},{:.0f},{:.3f},{:.3f},{:.3f}".format(*row) for row in rows]
    header = "time_s,ppg,ppg2,acc_x,acc_y,acc_z"
    yield write_repeating(path, header, request.param * 3600 * RATE_HZ, RATE_HZ, cells)
    path.unlink()


@pytest.fixture(scope="module")
def seconds_per_item():
    """A row's or a window's, by command or method, on the first and shorter file."""
    return {}


@pytest.mark.benchmark(group="current log")
def test_current(benchmark, seconds_per_item, current_log):
    output, peak_mb = measure(benchmark, COMMAND, "current", current_log, "--json")
    record = json.loads(output[0])
    assert record["mean_current_a"] == pytest.approx(50e-6, rel=1e-4)
    assert peak_mb < LIMIT_MB
    each_s = benchmark.extra_info["processor_s"] / record["samples"]
    assert each_s < 1.25 * seconds_per_item.setdefault("current", each_s)


@pytest.mark.benchmark(group="current log")
def test_pandas_on_the_log(benchmark, current_log):
    assert measure(benchmark, PANDAS, current_log)[1] > 0


@pytest.mark.benchmark(group="long recording")
@pytest.mark.parametrize("method", ["rest", "spectral", "motion"])
def test_analyse(benchmark, report, seconds_per_item, recording, method):
    output, peak_mb = measure(
        benchmark, COMMAND, "analyse", recording, "--method", method, "--json"
    )
    windows = json.loads(output[0])["heart_rate"]
    assert windows[-1]["bpm"] == pytest.approx(72, abs=1)
    assert peak_mb < LIMIT_MB
    seconds = benchmark.extra_info["processor_s"]
    report(f"{method} on {windows[-1]['end_s'] / 3600:.0f} h: {seconds:.1f} s, {peak_mb:.0f} MB")
    # Time grows linearly: a window of the long file takes no longer than one of the short file.
    each_s = seconds / len(windows)
    assert each_s < 1.25 * seconds_per_item.setdefault(method, each_s)


@pytest.mark.benchmark(group="long recording")
def test_pandas_on_the_recording(benchmark, recording):
    assert measure(benchmark, PANDAS, recording)[1] > 0
