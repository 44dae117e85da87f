"""The guards of the server, tried on one that the tests start themselves."""

import http.client
import json
import signal
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from batch.boards import Ran
from pixelwire.viewer.server import Server
from support import CAPTURES
from viewer.opening import session_of

FAULTS = CAPTURES / "csi2-faults.sr"


@pytest.fixture(scope="module")
def server():
    with closing(Server(session_of(FAULTS))) as started:
        yield started


def fetch(url, path="{own}", method="GET", body=None, **headers):
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
        connection.request(method, path.format(own=parts.path, token=parts.path.strip("/")), body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers


def test_it_listens_on_the_loopback_address_with_a_token_of_its_own(server):
    with closing(Server(session_of(FAULTS))) as other:
        assert server.address[0] == other.address[0] == "127.0.0.1"
        assert len(urlsplit(other.url).path) > 30 and fetch(server.url, urlsplit(other.url).path)[0] == 403
    status, page, headers = fetch(server.url)
    assert (status, page[:15]) == (200, "<!doctype html>") and "//" not in page
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")


@pytest.mark.parametrize(
    "path", ["/", "/overview", "//overview", "/wrong/overview", "/{token}x/", "/%C3%A9/main.js"]
)
def test_a_wrong_token_is_refused(server, path):
    assert fetch(server.url, path)[:2] == (403, "open the whole address that 'pixelwire view' printed")
    assert fetch(server.url, "/wrong/decode", "POST", "[]")[0] == 403


@pytest.mark.parametrize("host", ["board.invalid", "127.0.0.1.board.invalid:80", "localhost.invalid", ""])
def test_a_wrong_host_is_refused(server, host):
    """Only the header differs; the connection is still to this server."""
    assert fetch(server.url, "{own}overview", Host=host)[0] == 403
    assert fetch(server.url, "{own}overview", Host=f"localhost:{server.address[1]}")[0] == 200


@pytest.mark.parametrize("name", ["../server.py", "%2e%2e/server.py", "page/main.js", str(FAULTS), "decode"])
def test_no_file_is_served_by_its_path(server, name):
    assert fetch(server.url, "{own}" + name)[:2] == (404, "there is no such page")


@pytest.mark.parametrize(
    ("question", "status", "message"),
    [
        ("wave?start=5&stop=5&columns=10", 400, "stop must be"),
        ("wave?start=0&stop=5&columns=99999", 400, "columns must be"),
        ("list?first=x&count=1", 400, "first must be"),
        ("pixels?frame=0&left=0&top=0&right=99999&bottom=99999&step=1", 400, "more of the image"),
        ("entry?number=196", 404, "no such"),
        ("frame?frame=2", 404, "no such"),
        ("locate?tick=0&lane=99", 404, "no such"),
        ("wave?start=-99&stop=-9&columns=10", 200, "ticks"),
        ("wave?start=4000000000000000000&stop=4600000000000000000&columns=10", 200, "ticks"),
    ],
)
def test_questions_are_checked(server, question, status, message):
    answer = fetch(server.url, "{own}" + question)
    assert (answer[0], message in answer[1]) == (status, True)


def test_stacks_must_be_a_list(server):
    assert fetch(server.url, "{own}decode", "POST", "dvp")[:2] == (
        400,
        "send the stacks as a JSON list of texts",
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_the_command_serves_until_it_is_interrupted():
    command = [
        sys.executable,
        "-m",
        "pixelwire",
        "view",
        FAULTS,
        "--no-browser",
        "--bayer",
        "RGGB",
        "--from",
        "200us",
    ]

    def allow_interrupts():  # a shell starts background jobs with them ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, preexec_fn=allow_interrupts, **pipes) as process:
        try:
            url = process.stdout.readline().strip()
            assert process.stderr.readline().startswith("Ready")
            assert json.loads(fetch(url, "{own}frame?frame=1")[1])["bayer"] == "RGGB"
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        finally:
            process.kill()


def test_a_wrong_call_ends_with_its_message(server):
    busy = Ran("view", FAULTS, "--no-browser", "--port", server.address[1])
    wrong = Ran("view", FAULTS, "--no-browser", "-P", "dphy:clk=CLCK:d0=D0")
    assert (busy.status, wrong.status) == (2, 2)
    assert "cannot listen on port" in busy.messages and "no channel 'CLCK'" in wrong.messages
