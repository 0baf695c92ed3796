import errno
import itertools
import os
import shutil
from pathlib import Path

import pytest

from ppg_rig.errors import InputError
from ppg_rig.options import RunOptions
from ppg_rig.run.sweep import run_sweep
from ppg_rig.store.folder import RunFolder
from ppg_rig.store.recovery import sole_writer
from support.bench import wait_until, write_sweep
from support.kills import assert_resumes, finished, kill_and_resume, start

KEYS = {"led_current_ma": [2, 4, 6], "methods": '["spectral", "rest"]'}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    options = RunOptions(sweep=write_sweep(folder, **KEYS), out=folder / "run")
    run_sweep(options)
    return options


@pytest.fixture
def cut_off(whole, tmp_path):
    """A copy of the whole run that still says it is running."""
    folder = RunFolder(shutil.copytree(whole.out, tmp_path / "run"))
    folder.write_record(folder.record() | {"status": "running"})
    return folder


def cut(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])


def test_kills_at_random_moments(whole, tmp_path):
    assert len(kill_and_resume(whole.sweep, tmp_path, kills=2)) == 2


@pytest.mark.parametrize("share", [0, 0.6])
def test_a_power_cut_costs_only_the_torn_capture(whole, cut_off, share):
    torn, *others = sorted(cut_off.captures_path.iterdir())
    for path in (torn, cut_off.record_path, cut_off.points_path, cut_off.report_path):
        cut(path, share)
    for place in (cut_off.path, cut_off.captures_path):
        (place / ".ppg-rig-1.part").write_bytes(bytes(100))
    before = {path.stem: finished(cut_off)[path.stem] for path in others}
    run_sweep(RunOptions(sweep=whole.sweep, out=cut_off.path, resume=True))
    assert cut_off.record()["status"] == "complete"
    assert [row["status"] for row in cut_off.rows()] == ["ok"] * 6
    assert before.items() < finished(cut_off).items()
    assert torn.with_suffix(".damaged").exists()
    assert not list(cut_off.path.rglob("*.part"))


def test_a_torn_record_does_not_let_another_sweep_in(cut_off, tmp_path):
    cut(cut_off.record_path, 0)
    with pytest.raises(InputError, match="the sweep file has changed"):
        run_sweep(RunOptions(sweep=write_sweep(tmp_path), out=cut_off.path, resume=True))


@pytest.mark.parametrize("failing", ["run.json", ".npz", "points.csv"])
def test_a_full_disk_is_named_and_resumed_from(cli, whole, tmp_path, monkeypatch, failing):
    folder, real_fsync = RunFolder(tmp_path / "run"), os.fsync
    # With one capture on disk come the syncs of its folder, points.csv and the next capture.
    spared = {"run.json": 0, "points.csv": 1, ".npz": 2}[failing]
    calls = itertools.count()

    def fsync(descriptor):
        is_due = folder.record_path.exists() if failing == "run.json" else folder.captured()
        if is_due and next(calls) >= spared:
            raise OSError(errno.ENOSPC, "No space left on device")
        real_fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        code, _, error = cli("run", "--sweep", whole.sweep, "--out", folder.path)
    assert code == 2
    assert "No space left on device" in error
    assert failing == "run.json" or failing in error
    assert_resumes(RunOptions(sweep=whole.sweep, out=folder.path, resume=True))


def test_a_killed_run_is_reported_as_partial(cli, tmp_path):
    sweep = write_sweep(tmp_path, led_current_ma=list(range(1, 31)))
    folder = RunFolder(tmp_path / "run")
    process = start(RunOptions(sweep=sweep, out=folder.path))
    wait_until(folder.captured)
    process.kill()
    process.join()
    code, out, _ = cli("report", folder.path)
    assert (code, folder.record()["status"]) == (0, "partial")
    assert sorted(row["point"] for row in folder.rows()) == folder.captured()
    assert f"PARTIAL: The run has {len(folder.captured())} of 30 points" in out
    assert "PARTIAL" in folder.report_path.read_text()


def test_the_report_mends_torn_files_but_leaves_a_live_run_alone(cli, whole, cut_off):
    with sole_writer(cut_off):
        assert cli("report", cut_off.path)[0] == 0
        assert cut_off.record()["status"] == "running"
    cut(cut_off.points_path, 0.95)
    cut(cut_off.record_path, 0)
    assert cli("report", cut_off.path)[0] == 0
    assert cut_off.record()["status"] == "partial"
    assert cut_off.points_path.read_text() == RunFolder(whole.out).points_path.read_text()


def test_a_live_run_is_not_scored_again(cli, cut_off):
    before = cut_off.points_path.read_bytes()
    with sole_writer(cut_off):
        code, _, err = cli("report", cut_off.path, "--method", "beats")
    assert (code, cut_off.points_path.read_bytes()) == (2, before)
    assert "another run is writing" in err


def test_a_run_that_the_bench_ends_says_how_to_go_on(cli, whole, tmp_path):
    options = ["--sweep", whole.sweep, "--out", tmp_path / "run"]
    code, _, err = cli("run", *options, "--sim-fault", "endless-errors=30")
    kept = len(RunFolder(tmp_path / "run").captured())
    assert (code, 0 < kept < 3) == (3, True)
    assert f"{kept} of 3 points are kept" in err
    assert f'--resume --out="{tmp_path / "run"}"' in err


def test_a_spreadsheet_that_holds_points_csv_for_a_while_costs_nothing(
    whole, tmp_path, monkeypatch
):
    """Windows then refuses both to add to the file and to replace it."""
    folder, real_open, real_replace = RunFolder(tmp_path / "run"), Path.open, Path.replace
    refusals = [PermissionError(errno.EACCES, "Permission denied")]

    def open_file(path, mode="r", *others, **keywords):
        if (path, mode) == (folder.points_path, "ab"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, mode, *others, **keywords)

    def replace(path, target):
        if target.name == "points.csv" and folder.captured() and refusals:
            raise refusals.pop()
        return real_replace(path, target)

    monkeypatch.setattr(Path, "open", open_file)
    monkeypatch.setattr(Path, "replace", replace)
    run_sweep(RunOptions(sweep=whole.sweep, out=folder.path))
    assert not refusals
    assert folder.points_path.read_bytes() == RunFolder(whole.out).points_path.read_bytes()


@pytest.mark.parametrize(("lost_bytes", "rows"), [(1, 6), (40, 5)])
def test_only_a_last_row_that_is_cut_short_is_left_out(cut_off, lost_bytes, rows):
    cut_off.points_path.write_bytes(cut_off.points_path.read_bytes()[:-lost_bytes])
    assert len(cut_off.rows()) == rows


@pytest.mark.parametrize("slip", ["run/report.html", "."])
def test_a_path_beside_the_run_folder_points_to_it(cli, cut_off, tmp_path, slip):
    code, _, err = cli("report", tmp_path / slip)
    assert code == 2
    assert err.rstrip("?\n").endswith(str(cut_off.path))
