import json
import shutil

import pytest

from ppg_rig.reproduce.papers import PAPERS
from support.browser import PHONE_PX, visit

FEW = ("capnobase/0009_8min.mat", "spc2015/DATA_01_*", "bidmc/bidmc_01_*")


def copy_recordings(data_dir, folder, patterns):
    """Into a subfolder, as an unpacked download would have them."""
    for pattern in patterns:
        for path in data_dir.glob(pattern):
            target = folder / path.parent.name / "data"
            target.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target / path.name)
    return folder


def sections_of(cli, folder, page, *only):
    options = [word for name in only for word in ("--only", name)]
    code, out, err = cli("reproduce", "--data", folder, "-o", page, "--json", *options)
    assert code == 0, err
    return json.loads(out)["sections"]


def test_every_section_is_drawn_on_a_page_that_needs_nothing_else(cli, data_dir, tmp_path):
    page = tmp_path / "out" / "papers.html"
    sections = sections_of(cli, copy_recordings(data_dir, tmp_path, FEW), page)
    assert list(sections) == list(PAPERS)
    for section in sections.values():
        assert section["problem"] is None
        assert section["summary"]
        assert "–" not in section["summary"], "a figure is missing"
    heart_rates = sections["wolling"]["tables"][0]["rows"]
    assert (heart_rates[0]["Rate, Hz"], heart_rates[0]["0.1 Hz"]) == (300, 100)
    # 100 bpm lies above half of 2 Hz.
    assert (heart_rates[-1]["Rate, Hz"], heart_rates[-1]["0.1 Hz"]) == (2, 0)
    ecg = {(r["Rate, Hz"], r["Beats by"]): r for r in sections["nishikawa"]["tables"][0]["rows"]}
    assert ecg[32, "linear"]["Interval RMSE, ms"] < 2.5
    assert ecg[32, "plain peaks"]["Interval RMSE, ms"] > 10  # two roundings: 31.25 ms / sqrt(6)
    with visit(page) as seen:
        charts = sum(len(section["charts"]) for section in sections.values())
        assert seen.page.locator(".chart").count() == charts
        assert not seen.overflows_at(PHONE_PX)
        assert seen.errors == seen.requests == []


def test_beats_meets_its_target_on_the_whole_set(cli, data_dir, tmp_path):
    section = sections_of(cli, data_dir, tmp_path, "renevey")["renevey"]
    ours, paper = section["tables"][0]["rows"][:2]
    assert ours["Mean"] <= 10
    assert paper["Mean"] == 17.4
    assert (tmp_path / "reproduce.html").is_file()


def test_a_missing_or_broken_set_is_named_and_the_rest_still_drawn(cli, data_dir, tmp_path):
    copy_recordings(data_dir, tmp_path, ["spc2015/DATA_01_*"])
    (tmp_path / "capnobase").mkdir()
    (tmp_path / "capnobase" / "0009_8min.mat").write_text("<html>Please sign in</html>")
    page = tmp_path / "page.html"
    code, out, err = cli(
        "reproduce", "--data", tmp_path, "-o", page, "--only=wolling", "--only=own"
    )
    assert code == 0
    assert "motion is out by" in out
    for text in (err, page.read_text(encoding="utf-8")):
        assert "0009_8min.mat" in text
        assert "BIDMC is missing: no bidmc/bidmc_*_Signals.csv" in text


@pytest.mark.parametrize(
    ("folder", "message"), [("absent", "no such folder"), (".", "holds none of capnobase/")]
)
def test_a_folder_without_any_set_is_refused(cli, tmp_path, folder, message):
    code, out, err = cli("reproduce", "--data", tmp_path / folder, "-o", tmp_path / "page.html")
    assert (code, out) == (2, "")
    assert message in err
    assert not (tmp_path / "page.html").exists()


def test_no_page_is_written_when_nothing_can_be_drawn(cli, tmp_path):
    (tmp_path / "bidmc").mkdir()
    (tmp_path / "bidmc" / "bidmc_01_Signals.csv").write_text("")
    page = tmp_path / "page.html"
    code, _, err = cli("reproduce", "--data", tmp_path, "-o", page, "--only", "renevey")
    assert code == 2
    assert "CapnoBase is missing" in err
    assert not page.exists()
