"""What `ppg-rig sim` refuses before it serves anything."""

import pytest

from ppg_rig.sim.served import FIRST_LINE
from support.bench import SIMULATED_BENCH_TEXT


def test_a_labs_own_bench_file_is_not_overwritten(cli, tmp_path):
    path = tmp_path / "lab.toml"
    path.write_text(SIMULATED_BENCH_TEXT)
    code, _, error = cli("sim", "--write-bench", path)
    assert (code, path.read_text()) == (2, SIMULATED_BENCH_TEXT)
    assert "already there" in error


@pytest.mark.parametrize("held", ["", f"{FIRST_LINE}\nold = 1\n"], ids=["empty", "served"])
def test_an_empty_or_an_earlier_served_file_is_replaced(cli, tmp_path, monkeypatch, held):
    monkeypatch.setattr("ppg_rig.sim.server.Server.is_serving", False)
    path = tmp_path / "served.toml"
    path.write_text(held)
    _, out, _ = cli("sim", "--write-bench", path)
    assert "TCPIP0::127.0.0.1::" in out
    assert path.read_text().strip() == out.strip()


@pytest.mark.parametrize(
    ("meter", "fault", "message"),
    [
        ("ppk2", "meter-restart=3", "needs the meter keithley2450 or keithley2400"),
        ("b2900", "tsp-mode=1", "needs the meter keithley2450, and this bench has b2900"),
        ("keithley2450", "ppk2-gap=3", "needs the meter ppk2"),
    ],
)
def test_a_fault_that_does_not_fit_the_meter_is_refused_at_once(cli, meter, fault, message):
    code, out, error = cli("sim", "--meter", meter, "--sim-fault", fault)
    assert (code, out) == (2, "")
    assert message in error
