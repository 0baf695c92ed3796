import contextlib

import pytest

from ppg_rig.errors import InputError
from ppg_rig.farm.benches import Benches
from ppg_rig.options import RunOptions
from ppg_rig.sim.served import bench_file_text
from ppg_rig.store.folder import RunFolder
from support.bench import served_bench, simulator, write_sweep
from support.farm import (
    LABGRID_BIN,
    labgrid_lab,
    labgrid_template,
    run_pytest,
    stop_and_resume,
)


def test_labgrid_lends_each_worker_a_bench_and_gets_it_back_after_sigterm(tmp_path):
    if not LABGRID_BIN.exists():
        pytest.skip("needs labgrid in a venv of its own: make .venv/labgrid.stamp")
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(served_bench(tmp_path, name=f"b{n}.toml")) for n in (0, 1)]
        env, client = stack.enter_context(labgrid_lab(tmp_path, files))

        def assert_released():
            assert client("reservations") == client("places", "--acquired") == ""

        place = labgrid_template(files[0], tmp_path / "place.toml")
        options = ["--rig-labgrid=rig=ppg", f"--rig-bench={place}"]
        how = {"python": LABGRID_BIN / "python", "env": env}
        stop_and_resume(tmp_path, files, options, assert_released, **how)


def test_each_worker_has_its_own_simulator_and_checks_its_health(tmp_path):
    folder = RunFolder(tmp_path / "run")
    options = [
        f"--rig-sweep={write_sweep(tmp_path, led_current_ma=[2, 3])}",
        f"--rig-out={folder.path}",
    ]
    code, out = run_pytest(
        "-n2", *options, "-k", "test_point and 2mA", "--rig-sim-fault=vdd-leak=5e-6"
    )
    assert code == 1, out
    assert "FAILED shutdown_current: VDD 5." in out
    assert (folder.record()["status"], len(folder.rows())) == ("failed", 1)


def test_what_cannot_be_spread_is_refused(tmp_path):
    one, other = tmp_path / "one.toml", tmp_path / "other.toml"
    with simulator() as (first, _), simulator() as (second, _):
        for path, sim in ((one, first), (other, second)):
            path.write_text(bench_file_text(sim.spec).replace("played", "none"))
    sweep = write_sweep(tmp_path)
    place = labgrid_template(one, tmp_path / "place.toml")
    lower = tmp_path / "lower.toml"
    lower.write_text(other.read_text().replace("voltage_v = 5.0", "voltage_v = 4.0"))
    copy = tmp_path / "copy.toml"
    copy.write_text(one.read_text())
    for files, tags, options, message in [
        ([], [], {"bench": one}, "cannot share the one bench"),
        ([one], [], {}, "2 workers need as many bench files, not 1"),
        ([one, copy], [], {}, "both use socket://"),
        ([one, one], [], {}, "the same name"),
        ([one, lower], [], {}, "differ in their rails or voltages"),
        ([one, other], [], {"bench": one}, "goes with neither"),
        ([], [], {"adaptive": True}, "adaptive sweep"),
        ([], [], {"bench": place}, "add --rig-labgrid"),
        ([], ["rig=ppg"], {"bench": one}, "a resource of the place"),
        ([], ["ppg"], {"bench": place}, "such as rig=ppg"),
    ]:
        with pytest.raises(InputError, match=message):
            Benches(files, tags, 1).plan(RunOptions(sweep=sweep, **options), workers=2)


def test_a_broken_bench_ends_the_run_with_its_cause_and_the_closing_table(tmp_path):
    options = [f"--rig-sweep={write_sweep(tmp_path, led_current_ma=[2, 3, 4])}"]
    options += [f"--rig-out={tmp_path / 'run'}", "--rig-sim-fault=endless-errors=25"]
    code, out = run_pytest("-n1", *options)
    assert code == 3, out
    assert all(words in out for words in ("without end", "report.html", "--rig-resume"))
