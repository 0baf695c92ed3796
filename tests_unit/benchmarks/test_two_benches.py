"""A sweep in real time on two served benches, against one."""

import contextlib
import time

from support.bench import served_bench, write_sweep
from support.farm import run_pytest, stop_and_resume


def test_two_benches_are_nearly_twice_as_fast(tmp_path, report):
    sweep = write_sweep(tmp_path, led_current_ma=list(range(1, 17)), duration_s=30)

    def seconds(name, *options):
        started_s = time.monotonic()
        code, out = run_pytest(f"--rig-sweep={sweep}", f"--rig-out={tmp_path / name}", *options)
        assert code == 0, out
        return time.monotonic() - started_s

    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(served_bench(tmp_path, name=f"b{n}.toml")) for n in (0, 1)]
        one_s = seconds("one", f"--rig-bench={files[0]}")
        two_s = seconds("two", "-n2", *(f"--rig-worker-bench={path}" for path in files))
    report(f"16 points: one bench {one_s:.0f} s, two {two_s:.0f} s, {one_s / two_s:.2f} times")
    assert one_s / two_s >= 1.8


def test_bench_files_are_stopped_and_resumed_as_places_are(tmp_path):
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(served_bench(tmp_path, name=f"b{n}.toml")) for n in (0, 1)]
        stop_and_resume(tmp_path, files, [f"--rig-worker-bench={path}" for path in files])
