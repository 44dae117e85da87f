import pytest

from batch.boards import write_mixed, write_sabotage


@pytest.fixture(autouse=True, scope="module")
def cached_bytecode():
    """These tests start Python dozens of times, and compiling would be most of that."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        yield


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
