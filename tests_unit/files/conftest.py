import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes as they are, and returns the path."""

    def save(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
