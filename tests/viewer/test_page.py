"""The page in headless Chromium, used with the mouse and the keyboard. Any console error fails a test."""

import re
import shutil
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect, sync_playwright

import pixelwire
from batch.boards import wave
from pages import HOSTILE, HOSTILE_CHANNEL, needs_browser
from pixelwire import synth
from pixelwire.viewer.server import Server
from support import CAPTURES
from viewer.opening import session_of

pytestmark = needs_browser
expect.set_options(timeout=30_000)

FAULTS = CAPTURES / "csi2-faults.sr"
NAMES_WIDTH, ROW_HEIGHT = 168, 20


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def view(browser):
    complaints = []
    with ExitStack() as stack:

        def open_page(source, *stacks, **settings):
            server = stack.enter_context(closing(Server(session_of(source, *stacks, **settings))))
            page = stack.enter_context(closing(browser.new_page(viewport={"width": 1440, "height": 900})))
            page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
            page.on("pageerror", lambda error: complaints.append(str(error)))
            page.on("request", lambda sent: sent.url.startswith(server.url) or complaints.append(sent.url))
            page.goto(server.url)
            expect(page.locator("#wave-canvas")).to_have_attribute("data-stop", re.compile(r"\d"))
            return page

        yield open_page
        assert complaints == []


def place_of_pixel(page, frame, x, y):
    """While the picture is fitted to its pane."""
    expect(page.locator("#frame-facts")).to_contain_text(f"{frame.width}\u00d7{frame.height}")
    box = page.locator("#picture-canvas").bounding_box()
    scale = min((box["width"] - 36) / frame.width, (box["height"] - 16) / frame.height)
    return (
        box["x"] + box["width"] / 2 + (x + 0.5 - frame.width / 2) * scale,
        box["y"] + box["height"] / 2 + (y + 0.5 - frame.height / 2) * scale,
    )


def span_after(page, action):
    """The ticks on screen, once the action has changed them."""
    canvas = page.locator("#wave-canvas")
    before = canvas.get_attribute("data-start")
    action()
    expect(canvas).not_to_have_attribute("data-start", before)
    return tuple(canvas.evaluate("canvas => [+canvas.dataset.start, +canvas.dataset.stop]"))


def on_wave(page, share, row):
    box = page.locator("#wave-canvas").bounding_box()
    return box["x"] + NAMES_WIDTH + share * (box["width"] - NAMES_WIDTH), box["y"] + 3 + (
        row + 0.5
    ) * ROW_HEIGHT


def until(page, canvas, test):
    """Waits for a canvas to have pixels that pass a test of r, g and b."""
    page.locator(canvas).evaluate(
        f"""async (canvas) => {{
            for (let tries = 0; tries < 600; tries++) {{
                const {{ data }} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
                const count = (passes) => {{
                    let found = 0;
                    for (let at = 0; at < data.length; at += 4) found += passes(data[at], data[at + 1], data[at + 2]);
                    return found;
                }};
                if ({test}) return;
                await new Promise((resume) => setTimeout(resume, 50));
            }}
            throw new Error("the canvas never showed it");
        }}"""
    )


def test_a_bad_line_leads_to_its_packet_and_its_waveform(view):
    page, run = view(FAULTS), pixelwire.decode(FAULTS)
    packet = next(packet for packet in run.packets() if packet.status == "crc")
    place = place_of_pixel(page, next(run.frames()), 60, packet.line)
    start, stop = span_after(page, lambda: page.mouse.click(*place))
    assert start < packet.sample < stop < start + 4000
    expect(page.locator(".row.chosen")).to_contain_text("CRC failed")
    expect(page.locator("#fields .error").first).to_contain_text(
        f"{packet.crc:04X}, computed 0x{packet.computed_crc:04X}"
    )
    expect(page.locator("#finding-list .chosen code")).to_have_text("csi2.crc")
    shown = page.locator("#bytes [data-byte]").all_inner_texts()
    assert len(shown) > 40 and bytes.fromhex("".join(shown[:40])) == (packet.header + packet.payload)[:40]
    until(page, "#wave-canvas", "count((r, g, b) => g > r + 60 && g > b + 30) > 5000")  # the traces
    start, stop = span_after(page, page.get_by_role("button", name="Word count").click)
    assert start < packet.sample < stop < start + 600


@pytest.mark.parametrize(
    ("name", "stack"),
    [("csi2-faults.sr", "dphy"), ("sony-lvds.sr", "sony_lvds"), ("dvp.sr", "dvp:format=yuyv")],
)
def test_a_pixel_has_the_frames_value_and_its_own_bytes(view, name, stack):
    page, frame = view(CAPTURES / name, stack), list(pixelwire.decode(CAPTURES / name, stack).frames())[1]
    place = place_of_pixel(page, frame, 41, 30)
    page.keyboard.press("]")
    expect(page.locator("#frame-number")).to_have_value("1")
    page.mouse.click(*place)
    values = frame.pixels[30, 41].reshape(-1).tolist()
    expect(page.locator("#pixel b")).to_have_text(list(map(str, values)))
    expect(page.locator("#entry-place")).to_contain_text("frame 1 · line 30")
    chosen = [int(text, 16) for text in page.locator("#bytes .chosen").all_inner_texts()]
    if name == "csi2-faults.sr":
        assert [chosen[0] << 2 | chosen[1] >> 2 & 3] == values
    else:
        assert sorted(chosen) == sorted(values if frame.pixels.ndim == 3 else values[0].to_bytes(2))
    page.mouse.dblclick(*place)  # to single pixels, 48 screen pixels wide
    page.mouse.move(place[0] + 48, place[1] + 96)
    expect(page.locator("#pixel")).to_contain_text("x 42, y 32")
    expect(page.locator("#pixel b")).to_have_text(list(map(str, frame.pixels[32, 42].reshape(-1).tolist())))


def test_the_waveform_zooms_pans_measures_and_leads_back_to_the_pixel(view):
    page = view(FAULTS)
    page.mouse.move(*on_wave(page, 0.25, 10))
    start, stop = span_after(page, lambda: page.mouse.wheel(0, -200))
    assert (start, stop) == pytest.approx((673_600 / 8, 673_600 * 5 / 8), rel=0.01)
    page.mouse.down()
    assert span_after(page, lambda: page.mouse.move(*on_wave(page, 0.15, 10))) == pytest.approx(
        (start + 33_680, stop + 33_680), rel=0.01
    )
    page.mouse.up()
    ruler = page.locator("#ruler").bounding_box()["y"] + 10
    for share in (0.2, 0.7):
        page.mouse.click(on_wave(page, share, 0)[0], ruler)
    expect(page.locator("#cursors")).to_contain_text(re.compile(r"Δ10[45]\.\d+ µs \(9\.\d+ kHz\)"))
    page.mouse.click(*on_wave(page, 0.1, 10))
    expect(page.locator("#entry-title")).to_have_text("RAW10")
    span_after(page, lambda: page.keyboard.press("z"))
    until(
        page, "#wave-canvas", "count((r, g, b) => r === g && g === b && r > 20 && r < 230) > 5000"
    )  # its pixels
    page.mouse.click(*on_wave(page, 0.5, 4))
    page.mouse.move(0, 0)
    expect(page.locator("#pixel")).to_contain_text(re.compile(r"x 6[234], y \d+"))
    expect(page.locator("#bytes .chosen")).to_have_count(2)


def test_the_list_filters_and_the_keys_step_through_errors(view):
    page = view(FAULTS)
    rows, place = page.locator("#rows .row"), page.locator("#entry-place")
    for key, line in (("n", 24), ("n", 48), ("n", 72), ("n", 24), ("p", 72), ("ArrowDown", 73)):
        page.keyboard.press(key)
        expect(place).to_contain_text(f"line {line} ")
    page.check("#only-faults")
    expect(rows).to_contain_text(["header corrected", "CRC failed", "uncorrectable"])
    page.uncheck("#only-faults")
    page.select_option("#kind", "Frame End")
    expect(page.locator("#list-count")).to_have_text("2 of 196")
    page.select_option("#kind", "")
    page.fill("#search", "frame 1 line 90")
    expect(rows).to_have_count(1)
    rows.click()
    expect(page.locator("#frame-number")).to_have_value("1")
    page.fill("#search", "")
    page.locator("#scroller").hover()
    expect(page.locator("#list-count")).to_have_text("196 in all")
    page.mouse.wheel(0, -9000)
    expect(rows.first).to_contain_text("Frame Start")


def test_the_bayer_order_and_the_levels_change_the_picture(view):
    page = view(CAPTURES / "csi2-2lane.sr", bayer="RGGB")
    blue, red = "count((r, g, b) => b > r + 60)", "count((r, g, b) => r > b + 60)"
    page.select_option("#rendering", "colour")
    until(page, "#picture-canvas", f"{blue} > 1.5 * {red} && {red} > 0")
    page.select_option("#bayer", "BGGR")
    until(page, "#picture-canvas", f"{red} > 1.5 * {blue}")
    page.select_option("#rendering", "raw")
    until(page, "#picture-canvas", f"{red} + {blue} === 0")
    page.fill("#white", "100")
    page.keyboard.press("Enter")
    until(page, "#picture-canvas", "count((r, g, b) => r + g + b === 765) > 100000")


def test_when_nothing_decodes_another_stack_can_be_tried(view, tmp_path):
    signals = wave().rename({"CLK": HOSTILE_CHANNEL})
    page = view(synth.write(signals, tmp_path / f"{HOSTILE}.sr"), "dphy:clk=D0:d0=D1,csi2")
    expect(page.locator("#setup-title")).to_contain_text("Nothing was decoded")
    expect(page.locator("#activities dt").first).to_have_text(HOSTILE_CHANNEL)
    expect(page.locator("#activities dd").first).to_contain_text("clock")
    until(page, "#wave-canvas", "count((r, g, b) => g > r + 60 && g > b + 30) > 5000")
    page.fill("#stacks", "dphy:clk=<b>:d0=D0")
    page.click("#decode")
    expect(page.locator("#setup-error")).to_contain_text("no channel '<b>'")
    page.fill("#stacks", f"-P '{signals.stack}'")
    page.click("#decode")
    expect(page.locator("#verdict")).to_have_text("pass")
    expect(page.locator("#list-count")).to_have_text("36 in all")
    expect(page.locator("#name")).to_have_text(f"{HOSTILE}.sr")
    assert page.locator("script, img, svg").count() == 1
