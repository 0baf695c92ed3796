"""The report of a real sweep, as a reader meets it."""

import shutil

import numpy as np
import pytest

from ppg_rig import RunFolder, RunOptions, run_sweep
from ppg_rig.present.report import write_report
from ppg_rig.present.traces import read_traces
from ppg_rig.present.view import RunView
from support.browser import PHONE_PX, visit
from support.run_rows import made_folder, made_row

MARKUP, FORMULA = "</script><script>alert(1)</script>", "=1+1"
A4_PX = 718  # between the margins
SWEEP = f"""
sample_rate_hz = 8
led_current_ma = [1, 10]
integration_us = 117.3
duration_s = 91
subjects = ["{MARKUP}", "{FORMULA}"]
codecs = ["none", "raw"]
[optics."{MARKUP}"]
photocurrent_ua_per_ma = 0.6
[optics."{FORMULA}"]
photocurrent_ua_per_ma = 0.01
pulse_pct = 0.15
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("report")
    (path / "sweep.toml").write_text(SWEEP)
    return run_sweep(RunOptions(sweep=path / "sweep.toml", out=path / "run")).folder


@pytest.fixture(scope="module")
def browser_tab(folder):
    with visit(folder.report_path) as seen:
        yield seen


@pytest.fixture
def seen(browser_tab, folder):
    browser_tab.page.set_viewport_size({"width": 1200, "height": 800})
    browser_tab.page.emulate_media(media="screen")
    browser_tab.page.goto(folder.report_path.as_uri())
    yield browser_tab
    assert browser_tab.errors == []
    assert [url for url in browser_tab.requests if not url.startswith("file:")] == []


def column(page, heading):
    headings = page.locator("#listing th").all_inner_texts()
    place = next(i for i, text in enumerate(headings) if text.startswith(heading))
    return page.locator(f"#listing td:nth-child({place + 1})").all_inner_texts()


def test_the_answer_comes_first_and_the_page_fits_everywhere(seen):
    page = seen.page
    assert page.locator(".answer").first.inner_text().split()[:4] == ["8", "Hz,", "10", "mA,"]
    assert page.locator(".headline").first.bounding_box()["y"] < 200
    assert "SIMULATED" in page.locator(".banner").first.inner_text()
    titles = page.locator(".x-title, .y-title").all_inner_texts()
    assert len(titles) > 10
    assert [title for title in titles if not title.endswith(")")] == []
    assert not seen.overflows_at(1200)
    assert not seen.overflows_at(PHONE_PX)
    assert not page.locator("#subjects .scroll").evaluate("e => e.scrollWidth > e.clientWidth")
    page.emulate_media(media="print")
    assert not seen.overflows_at(A4_PX)
    assert page.locator("#stamp").is_visible()
    assert not page.locator("#filters").is_visible()
    assert seen.requests == []


def test_names_stay_text(seen):
    assert set(column(seen.page, "Subject")) == {MARKUP, FORMULA}
    for place in ("#subjects", "#front .legend", "#method"):
        assert MARKUP in seen.page.locator(place).inner_text()
    assert seen.page.locator("script").count() == 2


def test_sorting_puts_blanks_last(seen):
    for descending in (False, True):
        seen.page.get_by_role("button", name="Heart-rate error").click()
        *errors, blank, last = column(seen.page, "Heart-rate error")
        assert errors == sorted(errors, key=float, reverse=descending)
        assert blank == last == "–"


def test_filters_act_on_the_table_and_the_charts(seen, folder):
    page, rows = seen.page, folder.rows()
    page.select_option("select[name=Subject]", label=FORMULA)
    page.check("input[name='Meets the goal']")
    assert column(page, "LED current") == ["10", "10"]
    shown = page.locator("#front .marker:visible").evaluate_all("m => m.map(e => +e.dataset.key)")
    assert {(rows[key]["subject"], rows[key]["led_current_ma"]) for key in shown} == {(FORMULA, 10)}


def test_a_row_with_no_answer_can_be_seen_hovered_and_opened(seen, folder):
    key = next(i for i, row in enumerate(folder.rows()) if row["hr_answered_pct"] == 0)
    marker = seen.page.locator(f"#front .hollow .marker[data-key='{key}'] path")
    marker.hover()
    assert "Answered: 0 %" in seen.page.locator("#tip").inner_text()
    marker.click()
    assert seen.page.inner_text("#opened h3") == f"8 Hz, 1 mA, 117.3 µs with spectral, on {FORMULA}"


def test_the_drawn_spectrum_peaks_at_the_reference(seen):
    seen.page.locator("#listing tbody tr", has_text=MARKUP).last.click()
    spectrum = seen.page.locator("#opened .chart").last
    steps = spectrum.locator("path").get_attribute("d")[1:].replace("h0", "").split("L")
    left, top = np.array([step.split() for step in steps], float).T
    reference = float(spectrum.locator(".rule").get_attribute("x1").rstrip("%"))
    above_breathing = left > 15
    assert left[above_breathing][top[above_breathing].argmin()] == pytest.approx(reference, abs=1)


def test_a_damaged_capture_costs_its_own_waveform_only(seen, folder, tmp_path):
    copy = RunFolder(shutil.copytree(folder.path, tmp_path / "run"))
    damaged = copy.captures_path / f"{copy.rows()[0]['point']}.npz"
    damaged.write_bytes(damaged.read_bytes()[:5000])
    write_report(copy)
    assert len(read_traces(RunView.of(copy)).drawn) == 3
    seen.page.goto(copy.report_path.as_uri())
    seen.page.click("#listing tr[data-key='0']")
    assert "capture is damaged" in seen.page.inner_text("#opened")
    seen.requests.clear()


def test_thousands_of_rows_stay_small_and_uncluttered(seen, tmp_path):
    errors = np.random.default_rng(0).lognormal(size=(1000, 3)).tolist()
    rows = [
        made_row(n / 10, subject, uw=10 + n, bpm=bpm)
        for n in range(1000)
        for subject, bpm in zip("abc", errors[n], strict=True)
    ]
    write_report(large := made_folder(tmp_path, rows))
    assert large.report_path.stat().st_size < 2_000_000
    seen.page.goto(large.report_path.as_uri())
    assert seen.page.locator("#front .marker").count() < 1600
    assert seen.page.inner_text("#count") == "10 of 3000 rows"
    seen.page.click("#more")
    assert seen.page.locator("#listing tbody tr").count() == 110
    seen.requests.clear()
