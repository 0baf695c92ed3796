import json

import numpy as np

from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.sections import Section, Table, as_record, write_sections

SECTION = Section(
    "<Title>",
    tables=[Table("Errors", ["Who", "Count", "Error"], [["a", 12, 1.23456], ["b", 0, np.nan]])],
    charts=[Chart("Curve", Axis("Rate", "Hz"), Axis("y"), [Series("s", [1, 2], [3, np.nan])])],
)


def test_the_page_rounds_and_escapes(tmp_path):
    path = tmp_path / "new" / "page.html"
    write_sections(path, "Page", "", {"one": SECTION})
    page = path.read_text(encoding="utf-8")
    assert '<td class="text">a</td><td>12</td><td>1.23</td>' in page
    assert "<h2>&lt;Title&gt;</h2>" in page
    assert "Rate (Hz)" in page


def test_the_record_is_strict_json_with_every_digit():
    record = json.loads(json.dumps(as_record(SECTION), allow_nan=False))
    assert [row["Error"] for row in record["tables"][0]["rows"]] == [1.23456, None]
    assert record["charts"][0]["series"][0]["y"] == [3, None]


def test_only_figures_are_set_flush_right():
    cells = ["8Hz-2mA-29.4us-weak", "8 Hz, 2 mA, 29.4 µs", "2026-01-05", "−1,200", "3.1 ± 0.2 µA"]
    assert Table("", cells, [cells]).text_columns() == [True, True, True, False, False]
