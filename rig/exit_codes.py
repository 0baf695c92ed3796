"""How a command or a pytest run ends, for the scripts that call it."""

from collections.abc import Mapping

from ppg_rig.errors import BenchError

EXIT_FAILED_CHECK = 1
EXIT_BAD_INPUT = 2
EXIT_BENCH_FAILED = 3
EXIT_INTERRUPTED = 130


def exit_code_of(error: Exception) -> int:
    return EXIT_BENCH_FAILED if isinstance(error, BenchError) else EXIT_BAD_INPUT


def exit_code_of_gate(result: Mapping[str, object]) -> int:
    """`result` is the content of gate.json."""
    if not result["compared"]:
        return EXIT_BENCH_FAILED
    return 0 if result["passed"] else EXIT_FAILED_CHECK
