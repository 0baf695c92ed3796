import json
import shutil

import numpy as np
import pytest

from ppg_rig.core import team
from ppg_rig.core.binding import CORE_DIR
from ppg_rig.core.estimates import analyse
from ppg_rig.core.team import MethodFailed, methods_with, team_methods
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording
from ppg_rig.sim.physiology import Physiology, synthesise
from support.team_code import EXAMPLE, write_method

SUBJECT = synthesise(Physiology(heart_bpm=80), 120, 25, seed=1)


def first_rate(path, name="mine"):
    return analyse(SUBJECT, team_methods(path)[name]).values["heart_rate_bpm"][0]


def test_the_example_runs_from_the_command_line(cli, tmp_path):
    file = tmp_path / "subject.csv"
    table = np.column_stack([SUBJECT.sample_times_s(), SUBJECT.ppg])
    np.savetxt(file, table, delimiter=",", header="time_s,ppg", comments="")
    code, output, _ = cli("analyse", file, "--core", EXAMPLE, "--json")
    record = json.loads(output)
    assert (code, record["method"]) == (0, "crossings")
    expected = [SUBJECT.labels.heart_rate_bpm(start, start + 60) for start in (0, 30, 60)]
    assert [window["bpm"] for window in record["heart_rate"]] == pytest.approx(expected, abs=1)


def test_the_example_gives_no_rate_for_noise():
    noise = Recording("noise", 25, np.random.default_rng(0).standard_normal(25 * 300))
    estimates = analyse(noise, team_methods(str(EXAMPLE))["crossings"])
    assert np.isnan(estimates.values["heart_rate_bpm"]).all()


def test_a_renamed_copy_of_a_built_in_method_gives_the_same_results(tmp_path):
    source = (CORE_DIR / "ppg_spectral.c").read_text().replace('"spectral"', '"copy"')
    (tmp_path / "ppg_spectral.c").write_text(source)
    shutil.copy(CORE_DIR / "ppg_dsp.c", tmp_path)
    copied, original = (analyse(SUBJECT, m) for m in (team_methods(tmp_path)["copy"], "spectral"))
    np.testing.assert_equal(copied.values, original.values)


def test_a_copy_of_the_core_gives_only_the_methods_that_were_added_to_it(tmp_path):
    older = (CORE_DIR / "ppg_spectral.c").read_text() + "/* of another release */\n"
    (tmp_path / "ppg_spectral.c").write_text(older)
    with pytest.raises(InputError, match="give a changed one another `name`"):
        team_methods(tmp_path)
    write_method(tmp_path)
    assert methods_with([tmp_path]).keys() - methods_with([]).keys() == {"mine"}


def test_an_edited_header_in_another_folder_is_rebuilt(tmp_path):
    header = tmp_path / "include" / "rate.h"
    header.parent.mkdir()
    path = write_method(tmp_path, preamble='#include "include/rate.h"', rate_bpm="FROM_HEADER")
    for bpm in (61, 62):
        header.write_text(f"#define FROM_HEADER {bpm}\n")
        assert first_rate(path) == bpm


def test_variants_are_listed_and_printing_does_no_harm(tmp_path):
    path = write_method(
        tmp_path,
        preamble='static const char *const names[] = {"quick", "fine", NULL};',
        variants="names",
        on_push='puts("debug"); fputs("debug", stderr)',
    )
    variants = {name: method.variant for name, method in team_methods(path).items()}
    assert variants == {"mine": 0, "mine:quick": 0, "mine:fine": 1}
    assert first_rate(path, "mine:fine") == 61


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"on_push": "*(volatile int *)block->ppg2 = 1"}, "mine crashed"),
        ({"on_push": 'fputs("bad index", stderr); abort()'}, "crashed .*: bad index"),
        ({"on_push": "exit(0)"}, "crashed"),
        ({"on_push": "return 0"}, "takes no samples"),
        ({"on_push": "return block->count + 1"}, "more samples than it was given"),
        ({"on_push": "((char *)state)[16] = 0"}, "wrote past the state"),
        ({"kind": "PPG_QUALITY"}, "kind 3"),
        ({"rate_bpm": "INFINITY"}, "infinite"),
    ],
)
def test_a_fault_in_their_code_is_an_error_and_not_our_end(tmp_path, changes, message):
    with pytest.raises(MethodFailed, match=message):
        first_rate(write_method(tmp_path, **changes))


def test_a_hang_is_stopped(tmp_path, monkeypatch):
    method = team_methods(write_method(tmp_path, on_push="for (volatile int on = 1; on;)"))["mine"]
    monkeypatch.setattr(team, "_LEAST_PATIENCE_S", 0.2)
    with pytest.raises(MethodFailed, match="mine hung"):
        analyse(Recording("short", 25, SUBJECT.ppg[:100]), method)


def test_a_refused_rate_is_named(tmp_path):
    method = team_methods(write_method(tmp_path))["mine"]
    with pytest.raises(InputError, match="mine cannot work at 200 Hz"):
        analyse(Recording("fast", 200, SUBJECT.ppg), method)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "spectral"}, "already a method 'spectral'"),
        ({"name": "=two words"}, "name is a letter"),
        ({"on_push": "not C"}, r"mine\.c:\d+"),
    ],
)
def test_bad_code_is_refused_before_it_runs(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        methods_with([write_method(tmp_path, **changes)])


def test_a_path_without_a_method_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "missing.c"):
        with pytest.raises(InputError, match="neither a C file nor a folder"):
            team_methods(path)
    (tmp_path / "idle.c").write_text("/* const ppg_method old = {0}; */ int idle;\n")
    with pytest.raises(InputError, match="defines no method"):
        team_methods(tmp_path)
