from batch.boards import Ran, pictures, wave
from pages import HOSTILE, HOSTILE_CHANNEL, in_browser, needs_browser
from pixelwire import synth
from pixelwire.batch.overview import causes, spreads
from pixelwire.batch.result import Reason, Result


@needs_browser
def test_the_batch_page_in_a_browser(mixed):
    synth.write(wave([each // 16 for each in pictures()]), mixed / f"{HOSTILE}.sr")
    synth.write(wave().rename({"CLK": HOSTILE_CHANNEL}), mixed / "renamed.sr")
    assert Ran("check", "boards", "--expect", "boards/camera.toml", "--html", "page.html").status == 1
    seen = in_browser("""
        const sorted = (title) => {
            all("th").find((each) => each.textContent == title).firstChild.click();
            return texts("tbody b");
        };
        return {
            figures: texts("#yield dd"), causes: texts("#causes .code"), outliers: texts("#outliers a"),
            thumbnails: all("img").map((each) => each.naturalWidth), scripts: all("script").length,
            text: page.body.innerText, byName: sorted("Capture"), up: sorted("Mean"), down: sorted("Mean"),
        };""")
    assert seen["figures"] == ["37.5%", "3", "2", "3"]
    assert seen["causes"] == ["check.unreadable", "csi2.crc", "expect.width"]
    assert f"{HOSTILE}.sr" in seen["outliers"]
    assert (sorted(seen["thumbnails"]), seen["scripts"]) == ([16, 16, 16, 16, 24], 1)
    assert HOSTILE_CHANNEL in seen["text"]
    assert seen["byName"][1:7] == [f"board-{n}.{'vcd' if n == 10 else 'sr'}" for n in (1, 2, 3, 9, 10, 11)]
    assert seen["up"][0] == seen["down"][4] == f"{HOSTILE}.sr"
    assert seen["up"][5:] == seen["down"][5:] == ["board-3.sr", "board-11.sr", "renamed.sr"]


def test_outliers_and_causes():
    means = [500, 502, 498, 505, 495, 300, 560]
    results = [Result(str(mean), "pass", [], [], {"mean": mean, "fps": 30 + mean * 1e-6}) for mean in means]
    assert {spread.figure.key: [each.file for each in spread.outliers] for spread in spreads(results)} == {
        "fps": [],
        "mean": ["300", "560"],
    }
    assert spreads(results[:4]) == []
    failed = [Result("", "fail", [Reason(code, "", "") for code in codes]) for codes in ("ab", "b", "ba")]
    assert [(cause.example.code, len(cause.results)) for cause in causes(failed)] == [("b", 2), ("a", 1)]
