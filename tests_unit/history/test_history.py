"""`ppg-rig history` on folders of runs."""

import json

import numpy as np
import pytest

from ppg_rig import RunOptions, run_sweep
from ppg_rig.cli import main
from support.bench import write_sweep
from support.browser import PHONE_PX, visit
from support.nights import altered, night_record, phase_row, write_phases


def history(capsys, *arguments):
    assert main(["history", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    """A run of two points."""
    path = tmp_path_factory.mktemp("base")
    sweep = write_sweep(path, led_current_ma="[4.9, 10]", methods='["spectral"]')
    return run_sweep(RunOptions(sweep=sweep, out=path / "run")).folder.path


@pytest.fixture(scope="module")
def nights(base, tmp_path_factory):
    """VDD steps by 2 % in night 37, and the instructions by 5 % in night 50."""
    folder, rng = tmp_path_factory.mktemp("nights"), np.random.default_rng(0)
    for night in range(60):
        altered(
            base,
            folder / f"{(night * 7) % 60}",  # the dates give the order, not the names
            night_record(night),
            vdd_current_a=rng.normal(1 + 0.02 * (night >= 37), 0.002),
            vled_current_a=rng.normal(1, 0.002),
            noise_a=rng.normal(1, 0.1),
            instructions_per_minute=1 + 0.05 * (night >= 50),
        )
    return folder


def test_steps_are_placed_and_their_revisions_named(nights, capsys):
    found = history(capsys, nights)["changes"]
    assert [(c["figure"], c["kind"], c["outcome"], c["revision"]) for c in found] == [
        ("VDD current", "step", "worse", "rev37"),
        ("VDD current", "step", "worse", "rev37"),
        ("instructions per minute", "step", "worse", "rev50"),
    ]
    assert found[0]["after"] / found[0]["before"] == pytest.approx(1.02, abs=0.002)


def test_the_page_works_offline_and_on_a_phone(nights, tmp_path, capsys):
    assert main(["history", str(nights), "--only", "current", "-o", str(tmp_path / "h.html")]) == 0
    assert "revision rev37 (after rev36): VDD current of" in capsys.readouterr().out
    with visit(tmp_path / "h.html") as seen:
        assert "SIMULATED" in seen.page.inner_text("h1")
        assert seen.page.locator("figure").count() == 4
        assert not any([seen.errors, seen.requests, seen.overflows_at(PHONE_PX)])


def test_a_short_history_with_long_names_fits_its_page(base, tmp_path):
    for night, vdd in enumerate([1, 1, 1.1]):
        record = night_record(night) | {"firmware": {"revision": f"<b>{night}" + 37 * "f"}}
        altered(base, tmp_path / f"{night}-{'n' * 30}", record, vdd_current_a=vdd)
    assert main(["history", str(tmp_path), "-o", str(tmp_path / "h.html")]) == 0
    with visit(tmp_path / "h.html") as seen:
        page = seen.page
        assert "<b>2fff" in page.inner_text("#changes")
        assert set(page.locator(".x-tick").all_text_contents()) == {"1", "2", "3"}
        assert "Radio bytes (B/s)" in page.inner_text("#constant")
        assert page.locator("figure").count() == 6  # two currents and the noise, at two points
        for width_px in (1200, PHONE_PX):
            assert not seen.overflows_at(width_px)
            assert page.locator("#changes .scroll").evaluate("e => e.scrollWidth <= e.clientWidth")


def test_imported_runs_are_not_called_measured(base, tmp_path, capsys):
    altered(base, tmp_path / "kit", {"kind": "imported", "simulated": False})
    assert history(capsys, tmp_path)["label"] == "imported"
    assert history(capsys, base, tmp_path)["label"] == "SIMULATED and imported"


def test_a_comma_in_a_text_moves_no_figure(base, tmp_path, capsys):
    altered(base, tmp_path / "run", None, lambda row: row.update(subject='a, "b" # c'))
    assert history(capsys, tmp_path)["figures"] == history(capsys, base)["figures"]


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("run.json", lambda content: content[:100]),
        ("run.json", lambda content: b"[]"),
        ("run.json", lambda content: b'{"format_version": 99}'),
        ("run.json", None),
        ("points.csv", None),
        ("points.csv", lambda content: b""),
        ("points.csv", lambda content: content[:-50]),
        ("points.csv", lambda content: content.replace(b"e-05", b"e-xx")),
        ("points.csv", lambda content: bytes(range(256)) * 9),
        ("seeded.json", lambda content: content[:50]),
    ],
)
def test_a_damaged_run_is_reported_and_passed_over(base, tmp_path, capsys, name, damage):
    file = altered(base, tmp_path / "bad") / name
    file.write_bytes(damage(file.read_bytes())) if damage else file.unlink()
    result = history(capsys, base, tmp_path)
    assert [run["path"] for run in result["runs"]] == [str(base)]
    assert [run["path"] for run in result["passed_over"]] == [str(tmp_path / "bad")]
    assert main(["history", str(tmp_path), "--json"]) == 3


def test_other_benches_and_real_runs_have_series_of_their_own(base, tmp_path, capsys):
    altered(base, tmp_path / "real", {"simulated": False}, vdd_current_a=2)
    altered(base, tmp_path / "other", None, lambda row: row.update(bench="b"), vdd_current_a=3)
    result = history(capsys, base, tmp_path, "--only", "vdd", "--only", "10mA")
    assert (len(result["figures"]), result["changes"]) == (3, [])


def test_a_new_meter_is_named_and_the_core_stands_in_for_a_revision(base, tmp_path, capsys):
    record = {"started": "2999-01-01T00:00:00+00:00", "instruments": {"vdd": "another"}}
    altered(base, tmp_path / "new", record | {"core_sha256": "ab" * 32}, vdd_current_a=1.05)
    step = history(capsys, base, tmp_path)["changes"][0]
    assert (step["revision"], step["also_changed"]) == ("core abababababab", ["instrument on vdd"])


def test_phases_are_figures(tmp_path, capsys):
    for night in range(10):
        rows = [phase_row("sleep", 3e-6), phase_row("send", 5e-3, 2.0 if night < 6 else 2.5)]
        write_phases(tmp_path / str(night), rows, night_record(night))
    (step,) = history(capsys, tmp_path)["changes"]
    assert (step["place"], step["figure"], step["revision"]) == ("send", "BATTERY charge", "rev6")


def test_an_unknown_revision_is_left_out(tmp_path, capsys):
    for night, current_a in enumerate([3e-6, 4e-6]):
        record = night_record(night) | {"firmware": None}
        write_phases(tmp_path / str(night), [phase_row("sleep", current_a)], record)
    assert main(["history", str(tmp_path), "-o", str(tmp_path / "h.html")]) == 0
    assert "step from run 2 (1, 2026-01-02): BATTERY" in capsys.readouterr().out


def test_bad_input(base, tmp_path, capsys):
    assert main(["history", str(tmp_path / "nowhere"), "--json"]) == 2
    assert main(["history", str(base), "--only", "colour", "--json"]) == 2
    assert "no figure has 'colour'" in capsys.readouterr().err
    points = altered(base, tmp_path / "run") / "points.csv"
    assert main(["history", str(points.parent), "-o", str(points)]) == 2
    assert points.read_text("utf-8").startswith("point,")
