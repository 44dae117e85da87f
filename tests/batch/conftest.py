import pytest

from batch.boards import write_mixed, write_sabotage


@pytest.fixture
def mixed(tmp_path, monkeypatch):
    """The working folder has boards/, with good, faulty and unreadable captures and camera.toml."""
    monkeypatch.chdir(tmp_path)
    write_mixed(tmp_path / "boards")
    return tmp_path / "boards"


@pytest.fixture
def sabotage(tmp_path, monkeypatch):
    folder = write_sabotage(tmp_path / "modules")
    monkeypatch.syspath_prepend(folder)
    return folder
