import pytest

from ppg_rig.codecs.stream import compress, join
from ppg_rig.errors import InputError
from ppg_rig.reproduce import nabar
from support.pulses import pulse


class WithBrokenCapnobase:
    def files(self, name):
        return ["a file"]

    def load(self, name):
        if name == "capnobase":
            raise InputError("cannot be read")
        return [pulse(40)]


def test_training_is_the_header_the_first_shape_its_answer_and_the_state():
    recording = pulse(130)
    size, raw_bytes = len(join(compress(recording, "de"))), 2 * 130 * 125
    with_training, without, *_ = nabar.figures([recording], "de")
    assert with_training == pytest.approx(raw_bytes / size)
    assert without == pytest.approx(raw_bytes / (size - 3 - 14 - 23 - 6))


def test_the_section_sets_our_rows_beside_the_paper_s():
    section = nabar.reproduce(WithBrokenCapnobase())
    assert section.problem == "cannot be read"
    models, levels, fit = section.tables
    for table in (models, levels, fit):
        assert {len(row) for row in table.rows} == {len(table.columns)}
    assert [row[1] for row in levels.rows] == ["BIDMC", "the paper, MIMIC"] * 3
    mean_pulses, whole_buffers = (row[2] for row in models.rows[:2])
    assert mean_pulses > 5 * whole_buffers
    correlation_pct, closeness_pct, _ = (row[2] for row in fit.rows)
    assert 99 < correlation_pct < 100
    assert 93 < closeness_pct < 100
