"""What the tests of pages share."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

HOSTILE = "<img src=x onerror=alert(1)>\"'&amp;<script>"
HOSTILE_CHANNEL = "<script>alert(1)<svg>&amp;"

needs_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")

# The page's own policy lets no other script run in it, so it is driven from a page round it.
_DRIVER = """<!doctype html><pre id="answer"></pre><script>
function drive(page) {{
  const all = (selector) => [...page.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((each) => each.textContent.replace(/\\s+/g, " ").trim());
  answer.textContent = JSON.stringify((() => {{ {script} }})());
}}
</script><iframe src="page.html" width="1200" height="900" onload="drive(this.contentDocument)"></iframe>"""


def in_browser(script):
    """What the script returns when it is run on page.html."""
    Path("driver.html").write_text(_DRIVER.format(script=script))
    command = [
        "chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
        "--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
        f"--user-data-dir={Path.cwd() / 'profile'}", "--dump-dom", Path("driver.html").resolve().as_uri(),
    ]  # fmt: skip
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r'<pre id="answer">(.*?)</pre>', dom, re.DOTALL)[1]))
