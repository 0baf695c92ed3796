import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppg_rig.reports.charts import Axis, Chart, Rule, Series
from ppg_rig.reports.pages import number, render
from ppg_rig.reports.scales import Scale
from support.browser import PHONE_PX, visit


def labels(axis, values):
    return [label for _, label in Scale(axis, values).ticks()]


def test_ticks_are_round_and_units_take_a_prefix():
    assert labels(Axis("t"), [-0.1, 0.31]) == ["−0.1", "0", "0.1", "0.2", "0.3"]
    assert labels(Axis("t", log=True), [2, 100]) == ["2", "5", "10", "20", "50", "100"]
    power = Axis("Power", "W", low=0, prefixed=True)
    assert labels(power, [4e-5]) == ["0", "10", "20", "30", "40"]
    assert Scale(power, [4e-5]).title == "Power (µW)"


def test_an_axis_that_counts_has_whole_ticks():
    assert labels(Axis("Run", whole=True), [1, 3]) == ["1", "2", "3"]


def test_a_logarithmic_axis_does_not_magnify_a_trifle():
    shares = Scale(Axis("Power", log=True), [78.4, 79.2]).share([78.4, 79.2])
    assert shares == pytest.approx([0.5, 0.5], abs=0.01)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(width=32), max_size=4), st.booleans(), st.booleans())
def test_any_values_give_an_axis_that_holds_them(values, log, prefixed):
    scale = Scale(Axis("x", log=log, prefixed=prefixed), values)
    shares = scale.share([v for v in values if np.isfinite(v) and (v > 0 or not log)])
    assert np.all((shares >= 0) & (shares <= 1))
    ticks = [label for _, label in scale.ticks()]
    assert 2 <= len(set(ticks)) == len(ticks) <= 7


def test_a_long_line_is_thinned_but_keeps_its_spike_and_its_gap():
    y = np.zeros(500_000)
    y[123_457] = 1
    y[300_000:310_000] = np.nan
    chart = Chart("", Axis("x"), Axis("y", low=0, high=1), [Series("", np.arange(len(y)), y)])
    path = re.search(r'class="line" d="([^"]*)"', chart.__html__())[1]
    assert len(path) < 30_000
    assert path.count(" 0.00") == 1
    assert path.count("M") == 2


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.012345, "0.0123"), (9.996, "10.0"), (2406.2, "2406"), (-1, "−1.00"), (np.nan, "–")],
)
def test_number(value, text):
    assert number(value) == text


def test_in_a_browser_markers_stand_at_their_ticks_and_text_stays_text(tmp_path):
    text = '"><b>bold</b> & <i>'
    series = Series(
        text, [1, 10, 100], [0, 2, 4], markers=True, y_error=[0, 1, np.nan], keys=["a", "b", text]
    )
    rules = [Rule(text, y=3), Rule(text, x=50)]
    chart = Chart(text, Axis(text, log=True), Axis("y", text), [series], rules, [(2, 3)])
    path = tmp_path / "page.html"
    page = render("base.html", title=text).replace("</main>", f"{chart.__html__()}</main>")
    path.write_text(page, encoding="utf-8")
    with visit(path) as seen:

        def centre(selector):
            box = seen.page.locator(selector).bounding_box()
            return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

        assert not seen.overflows_at(PHONE_PX)
        x, y = centre("[data-key=b] path")
        assert x == pytest.approx(centre(".x-tick:text-is('10')")[0], abs=2)
        assert y == pytest.approx(centre(".y-tick:text-is('2')")[1], abs=2)
        assert seen.page.locator("b, i").count() == 0
        assert seen.page.locator("figcaption").text_content() == text
        assert seen.errors == seen.requests == []
