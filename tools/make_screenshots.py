"""Remakes the pictures of the viewer and of the two pages in docs/images, from synthetic captures.

It needs Chromium on PATH.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright

import pixelwire
from pixelwire import cli, synth
from pixelwire.report.planning import Settings
from pixelwire.viewer.server import Server
from pixelwire.viewer.session import Session

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
SETTLING_MILLISECONDS = 700


def write_camera() -> None:
    sent = synth.packets(synth.pictures("scene", 320, 240, "raw10", 2), "raw10")
    sent[81], sent[161] = sent[81].flip_payload(300), sent[161].flip_header(9)
    synth.write(synth.dphy(sent, synth.Dphy(2, 400e6), lp=[0]), "camera.sr")


def write_boards() -> None:
    random, scene = np.random.default_rng(3), synth.pictures("scene", 128, 96, "raw10", 2)
    Path("line-3").mkdir()
    for number in range(1, 25):
        gain = {4: 0.35, 17: 0.92}.get(number, min(random.normal(0.99, 0.005), 1))
        sent = synth.packets([(frame * gain).astype(frame.dtype) for frame in scene], "raw10")
        if number in (2, 14, 21):
            sent[30 + number] = sent[30 + number].flip_payload(99)
        if number == 6:
            sent[9] = sent[9].flip_header(4)
        rate = 405.5e6 if number == 11 else round(random.normal(399.5e6, 0.15e6), -4)
        synth.write(synth.dphy(sent, synth.Dphy(2, rate)), f"line-3/board-{number:02}.sr")
    Path("line-3/board-08.sr").write_bytes(b"")


def shoot_page(browser: Browser, path: str, name: str, height: int) -> None:
    page = browser.new_page(viewport={"width": 1200, "height": height})
    page.goto(Path(path).resolve().as_uri())
    page.screenshot(path=IMAGES / name)


def shoot_viewer(browser: Browser) -> None:
    """At the bad line, with one of its first pixels chosen."""
    capture = pixelwire.open("camera.sr")
    session = Session(capture, capture, Settings(bayer="RGGB"))
    session.load([])
    with contextlib.closing(Server(session)) as server:
        page = browser.new_page(
            viewport={"width": 1440, "height": 860}, color_scheme="dark", device_scale_factor=1.5
        )
        page.goto(server.url)
        page.click("#next-fault")
        page.click("[data-byte='10']")
        page.wait_for_timeout(SETTLING_MILLISECONDS)
        ruler = page.locator("#ruler").bounding_box()
        for x in (938, 1017):
            page.mouse.click(ruler["x"] + x, ruler["y"] + 10)
        page.wait_for_timeout(SETTLING_MILLISECONDS)
        page.screenshot(path=IMAGES / "viewer.png")
        page.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_camera()
        write_boards()
        cli.main(["decode", "camera.sr", "--bayer", "RGGB", "--html", "camera.html"])
        cli.main(["expect", "line-3/board-01.sr", "-o", "camera.toml"])
        cli.main(["check", "line-3", "--expect", "camera.toml", "--html", "boards.html"])
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            shoot_viewer(browser)
            shoot_page(browser, "camera.html", "capture-page.png", 1425)
            shoot_page(browser, "boards.html", "batch-page.png", 1200)


if __name__ == "__main__":
    main()
