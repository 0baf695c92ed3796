import pytest

_FIGURES = pytest.StashKey[list]()


@pytest.fixture
def report(request):
    """Keeps a line for the closing summary: a figure that is not a time, or a ratio of two."""
    return request.config.stash.setdefault(_FIGURES, []).append


def pytest_terminal_summary(terminalreporter, config):
    if lines := config.stash.get(_FIGURES, []):
        terminalreporter.section("figures")
        for line in lines:
            terminalreporter.line(line)
