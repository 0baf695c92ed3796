"""SIGKILL at 50 random moments."""

from collections import Counter

from support.bench import write_sweep
from support.kills import kill_and_resume


def test_fifty_kills_lose_and_change_nothing(tmp_path, report):
    sweep = write_sweep(tmp_path, led_current_ma=[2, 3, 4, 5, 6, 7], methods='["spectral", "rest"]')
    counts = Counter(kill_and_resume(sweep, tmp_path, kills=50))
    report(f"50 kills all resumed; kills by points finished: {dict(sorted(counts.items()))}")
    assert len(counts) >= 5, "the kills did not spread over the run"
