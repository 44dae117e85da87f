import pytest

from pixelwire.batch.paths import in_input
from pixelwire.capture.formats import parse_input
from pixelwire.model.errors import UsageError


@pytest.mark.parametrize(
    "path", [r"C:\p\a.rvl", "C:/p/a.rvl", "C:a.rvl", r"\\?\C:\a.rvl", r"C:\gain=2\a.rvl", "at 12:30:05/a.rvl"]
)
def test_a_path_keeps_its_colons(path):
    text = f"reveal:names={path}:samplerate=1M"
    assert parse_input(text)[1] == {"names": path, "samplerate": "1M"}
    assert parse_input(f"names={path}") == (None, {"names": path})
    assert in_input(text, lambda name: f"<{name}>") == f"reveal:names=<{path}>:samplerate=1M"


def test_the_last_of_a_repeated_option_wins_and_spare_colons_are_ignored():
    entry, options = parse_input(":binary::numchannels=8:numchannels=16:")
    assert (entry.id, options) == ("binary", {"numchannels": "16"})


@pytest.mark.parametrize("text", ["binary:numchannels", "binary:samplerate=1M:numchannels", "binary:16"])
def test_an_option_needs_a_value(text):
    with pytest.raises(UsageError, match="needs a value"):
        parse_input(text)
