"""`ppg-rig compare` and `ppg-rig accept`, on measured runs and on copies with known changes."""

import hashlib
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from ppg_rig.cli import main
from ppg_rig.energy.costs import Costs
from ppg_rig.gate import seeded
from support.logs import kit_log, table
from support.nights import altered, phase_row, write_phases

FIRST = "25Hz-4.9mA-58.7us-typical"


@pytest.fixture
def compare(capsys):
    def compared(*arguments):
        capsys.readouterr()
        code = main(["compare", *map(str, arguments), "--json"])
        result = json.loads(capsys.readouterr().out)
        changed = [f for f in result["findings"] if f["outcome"] != "unchanged"]
        return code, {(f["outcome"], f["figure"]) for f in changed}, result

    return compared


def accept(run, baseline):
    return main(["accept", str(run), str(baseline)])


def test_another_night_is_unchanged_in_every_kind_of_figure(base, next_night, compare):
    code, changed, result = compare(base, next_night)
    assert (code, changed, result["label"]) == (0, set(), "SIMULATED")
    assert {"current", "radio", "accuracy", "noise"} <= {f["kind"] for f in result["findings"]}


@pytest.mark.parametrize(
    ("factors", "code", "changed"),
    [
        ({"vdd_current_a": 1.02}, 1, {("worse", "VDD current")}),
        ({"vled_current_a": 0.95}, 0, {("better", "VLED current")}),
        ({"vdd_current_a": 0}, 1, {("cannot tell", "VDD current")}),
        ({"vdd_u_scatter_a": 1e4}, 1, {("cannot tell", "VDD current")}),
        ({"noise_a": 2.5}, 1, {("worse", "sensor noise"), ("worse", "mean sensor noise")}),
    ],
)
def test_known_changes(base, tmp_path, compare, factors, code, changed):
    assert compare(base, altered(base, tmp_path / "new", **factors))[:2] == (code, changed)


def test_the_battery_days_lost(base, tmp_path, compare):
    _, _, result = compare(base, altered(base, tmp_path / "new", vdd_current_a=1.5))
    finding = result["findings"][0]
    before, after = map(float, finding["detail"].split("(from ")[1].rstrip(")").split(" to "))
    usable_j = 0.020 * 3600 * 3.7 * 0.8
    drain_w = usable_j / (before * 86_400) + 1.8 * finding["change"] / 0.85
    assert after == pytest.approx(usable_j / drain_w / 86_400, abs=0.1)
    assert finding["battery_days_lost"] == pytest.approx(before - after, abs=0.1)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (["--margin", "current_pct=5"], 0),
        (["--margin", "current_ua=1"], 0),
        (["--margin", "current_pct=5", "--drift-pct", "1"], 1),
    ],
)
def test_margins_and_drift_are_settable(base, tmp_path, compare, options, code):
    assert compare(base, altered(base, tmp_path / "new", vdd_current_a=1.03), *options)[0] == code


def test_another_meter_is_named_and_its_errors_no_longer_cancel(base, tmp_path, compare):
    coarse = altered(base, tmp_path / "base", vdd_u_gain_a=100)
    instruments = json.loads((base / "run.json").read_bytes())["instruments"] | {"vdd": "OTHER"}
    assert compare(coarse, coarse)[0] == 0
    code, changed, result = compare(
        coarse, altered(coarse, tmp_path / "new", {"instruments": instruments})
    )
    assert (code, changed) == (1, {("cannot tell", "VDD current")})
    assert "The VDD meter differs" in result["notes"][0]


def test_a_small_change_on_another_bench_may_be_the_board(base, tmp_path, compare):
    new = altered(base, tmp_path / "new", None, lambda r: r.update(bench="b"), vdd_current_a=1.03)
    code, changed, result = compare(base, new)
    assert (code, changed) == (1, {("cannot tell", "VDD current")})
    assert "The bench differs: simulated in the baseline, b now." in result["notes"]


def test_counts_of_another_compiler_cannot_be_blamed_on_the_code(base, tmp_path, compare):
    def counted(name, compiler, count):
        record = {"cost": {"compiler": compiler}}
        return altered(base, tmp_path / name, record, lambda r: r.update(flash_bytes=count))

    old = counted("old", "gcc 12", 10_000)
    assert compare(old, counted("same", "gcc 12", 11_000))[1] == {("worse", "flash")}
    _, changed, result = compare(old, counted("other", "gcc 14", 11_000))
    assert changed == {("cannot tell", "flash")}
    assert "The cross-compiler differs: gcc 12 in the baseline, gcc 14 now." in result["notes"]


def test_accuracy_and_radio_are_judged_on_seeded_inputs_alone(base, tmp_path, compare):
    new = altered(base, tmp_path / "new", hr_mae_bpm=50)
    assert compare(base, new)[0] == 0
    content = json.loads((new / "seeded.json").read_bytes())
    for row in content["rows"]:
        row[content["columns"].index("hr_mae_bpm")] += 0.5
        row[content["columns"].index("radio_bytes_per_s")] *= 1.2
    (new / "seeded.json").write_text(json.dumps(content))
    assert compare(base, new)[1] == {("worse", "heart-rate error"), ("worse", "radio bytes")}
    (new / "seeded.json").unlink()
    assert compare(base, new)[:2] == (1, {("cannot tell", "accuracy")})


def test_the_seeded_inputs_stay_as_they_are_within_a_version():
    counts = seeded.seeded_input(seeded.Case("spectral", "none", 8.0, "typical", 3)).ppg
    digest = hashlib.sha256(counts.astype("<i4").tobytes()).hexdigest()[:12]
    assert (seeded.INPUTS_VERSION, digest) == (1, "746b1158d581")


@pytest.mark.parametrize(
    ("record", "change_row", "figure"),
    [
        ({"status": "partial"}, lambda row: row["point"] != FIRST, "missing"),
        ({"status": "running"}, None, "running"),
        ({"status": "partial", "reason": "interrupted"}, None, "partial"),
        (None, lambda row: row.update(status="invalid", reason="clipped"), "invalid"),
        (None, lambda row: row.update(method="rest"), "missing (typical, spectral, none)"),
    ],
)
def test_what_is_lacking_never_passes_and_is_no_baseline(
    base, tmp_path, compare, record, change_row, figure
):
    new = altered(base, tmp_path / "new", record, change_row)
    assert compare(base, new)[:2] == (1, {("cannot tell", figure)})
    if "spectral" not in figure:
        assert accept(new, tmp_path / "baseline") == 2


def test_simulated_is_never_compared_with_real(base, tmp_path, capsys):
    real = altered(base, tmp_path / "real", {"simulated": False})
    assert main(["compare", str(real), str(base)]) == 3
    assert "never compared" in capsys.readouterr().err


def test_runs_with_no_point_in_common(base, tmp_path, compare):
    new = altered(base, tmp_path / "new", None, lambda row: row.update(point=row["point"] + "x"))
    assert compare(base, new)[0] == 3


def test_a_run_that_failed_at_once_says_why_nothing_was_compared(base, tmp_path, cli):
    new = altered(base, tmp_path / "new", {"status": "failed", "reason": "gone"}, lambda _: False)
    code, out, _ = cli("compare", base, new)
    assert (code, out.endswith("(failed: gone)\n")) == (3, True)


def test_an_accepted_baseline_is_small_and_judges_as_its_run_does(base, tmp_path, compare):
    new = altered(base, tmp_path / "new", vdd_current_a=1.03)
    assert accept(base, tmp_path / "baseline") == 0
    file = tmp_path / "baseline" / "baseline.json"
    assert file.stat().st_size < 5000
    from_run, from_file = compare(base, new)[2], compare(file.parent, new)[2]
    assert from_file["notes"] == from_run["notes"] == []
    assert [f["detail"] for f in from_file["findings"]] == [
        f["detail"] for f in from_run["findings"]
    ]
    assert accept(new, file.parent) == 0
    assert compare(file, new)[0] == 0
    assert accept(new, base) == 2


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:900], "is damaged"),
        (lambda text: "<<<<<<< HEAD\n" + text, "is damaged"),
        (lambda text: text.replace('"simulated": true,', ""), "it lacks 'simulated'"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "newer"),
    ],
)
def test_a_damaged_baseline_is_bad_input(base, tmp_path, capsys, damage, words):
    accept(base, tmp_path)
    file = tmp_path / "baseline.json"
    file.write_text(damage(file.read_text()))
    assert main(["compare", str(tmp_path), str(base)]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("name", ["gate.json", "seeded.json"])
def test_a_newer_file_in_a_run_is_refused(base, tmp_path, cli, name):
    new = altered(base, tmp_path / "new")
    (new / name).write_text('{"format_version": 2}')
    code, _, error = cli("report", new) if name == "gate.json" else cli("compare", base, new)
    assert (code, f"{name} was written by a newer ppg-rig" in error) == (2, True)


def test_every_output_tells_the_same_and_keeps_text_as_text(base, tmp_path, capsys):
    revision = {"firmware": {"revision": "<b>a|b\x1b</b>"}}
    new = altered(base, tmp_path / "new", revision, vdd_current_a=1.03)
    junit, summary = tmp_path / "gate.xml", tmp_path / "gate.md"
    options = ["--junit", junit, "--markdown", summary, "--report"]
    assert main(["compare", *map(str, [base, new, *options])]) == 1
    suite = ElementTree.parse(junit).find("testsuite")
    assert (suite.get("failures"), suite.get("name")) == ("2", "ppg-rig gate (SIMULATED)")
    written = [path.read_text(encoding="utf-8") for path in (summary, new / "report.html")]
    for text in [*written, capsys.readouterr().out]:
        assert "SIMULATED gate FAILED: 2 worse" in text
        assert "(+3.0 %)" in text
    assert not any("<b>a" in text for text in written)


def test_phases_are_accepted_and_compared(tmp_path, compare):
    old = write_phases(tmp_path / "old", [phase_row("sleep", 3e-6), phase_row("send", 5e-3)])
    assert accept(old, tmp_path / "baseline") == 0
    assert compare(tmp_path / "baseline", old)[0] == 0
    new = write_phases(tmp_path / "new", [phase_row("send", 5e-3, duration_s=2.2)])
    changed = {("cannot tell", "BATTERY"), ("worse", "BATTERY charge")}
    assert compare(tmp_path / "baseline", new)[:2] == (1, changed)


@pytest.mark.parametrize(
    ("record", "changes"), [({"bench": {"name": "other"}}, {}), (None, {"aperture_s": 0.2})]
)
def test_a_phase_is_no_better_for_being_measured_otherwise(tmp_path, compare, record, changes):
    def run(name, current_a, record=None, **changes):
        rows = [phase_row("sleep", current_a, offset_a=1e-7, **changes)]
        return write_phases(tmp_path / name, rows, record)

    old = run("old", 3e-6)
    assert compare(old, run("alike", 2.85e-6))[2]["outcome"] == "better"
    assert compare(old, run("new", 2.85e-6, record, **changes))[2]["outcome"] == "cannot tell"


def test_imported_logs_are_compared_by_their_scatter(tmp_path, monkeypatch, compare):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Costs, "available", False)
    times_s = np.arange(64 * 12) / 64
    counts = np.round(80_000 - 400 * np.sin(2 * np.pi * 1.2 * times_s))
    Path("kit.csv").write_text(kit_log(counts), newline="")
    for name, current_ma in (("old", 2.0), ("new", 2.1)):
        readings_ma = np.random.default_rng(0).normal(current_ma, 0.01, len(times_s))
        Path("cell.csv").write_text(table("time_s,current_ma", times_s, readings_ma))
        arguments = f"import kit.csv cell.csv --voltage 3.7 --method spectral --out {name}"
        assert main(arguments.split()) == 0
    assert accept("old", "baseline") == 0
    assert compare("baseline", "old")[0] == 0
    assert compare("baseline", "new")[:2] == (1, {("worse", "BATTERY current")})
    assert main(["history", "old", "new", "--json"]) == 0
