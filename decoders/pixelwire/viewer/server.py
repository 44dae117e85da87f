"""The local server. It answers only on 127.0.0.1, under its own name, and below a path that is its secret."""

import hmac
import json
import logging
import secrets
import socket
import threading
from collections.abc import Iterable
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl
from wsgiref.types import StartResponse, WSGIEnvironment

from waitress import wasyncore
from waitress.server import create_server

from pixelwire.model.errors import PixelwireError, UsageError
from pixelwire.viewer.routes import QUESTIONS, Query, decode_again
from pixelwire.viewer.session import Session

Answer = tuple[HTTPStatus, str, bytes]

_ADDRESS = "127.0.0.1"
_LONGEST_BODY = 1 << 16
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = [
    (
        "Content-Security-Policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("Referrer-Policy", "no-referrer"),
    ("X-Content-Type-Options", "nosniff"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
]


class Server:
    """It serves from its own threads, from when it is made until `close`."""

    def __init__(self, session: Session, port: int = 0) -> None:
        self._session, self._token = session, secrets.token_urlsafe(24)
        # Read now, so that no request ever names a file.
        self._files = {
            "" if path.suffix == ".html" else path.name: (
                f"{_TYPES[path.suffix]}; charset=utf-8",
                path.read_bytes(),
            )
            for path in Path(__file__).with_name("page").iterdir()
            if path.suffix in _TYPES
        }
        try:
            listener = socket.create_server((_ADDRESS, port))
        except OSError as error:
            raise UsageError(
                f"cannot listen on port {port}: {error.strerror}; leave out --port for a free one"
            ) from error
        self.address = listener.getsockname()
        self.url = f"http://{_ADDRESS}:{self.address[1]}/{self._token}/"
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # requests that wait are no news
        self._sockets: dict[int, Any] = {}
        self._server: Any = create_server(
            self._respond,
            self._sockets,
            sockets=[listener],
            max_request_body_size=_LONGEST_BODY,
            ident="pixelwire",
        )
        self._thread = threading.Thread(target=self._server.run, daemon=True)
        self._thread.start()

    def wait(self) -> None:
        while self._thread.is_alive():
            self._thread.join(0.5)  # on Windows, a wait with no limit would not see Ctrl-C

    def close(self) -> None:
        self._server.task_dispatcher.shutdown(timeout=1)
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._sockets))
        self._thread.join(2)

    def _respond(self, request: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        try:
            status, kind, body = self._answer(request)
        except (PixelwireError, OSError) as error:
            status, kind, body = _refusal(HTTPStatus.BAD_REQUEST, str(error))
        except LookupError:
            status, kind, body = _refusal(
                HTTPStatus.NOT_FOUND, "the capture has no such frame, entry or lane"
            )
        headers = [("Content-Type", kind), ("Content-Length", str(len(body))), *_HEADERS]
        start_response(f"{status.value} {status.phrase}", headers)
        return [body]

    def _answer(self, request: WSGIEnvironment) -> Answer:
        # Another name that leads here would let its owner's pages read the answers. A tunnel may change the port.
        if request.get("HTTP_HOST", "").rsplit(":", 1)[0] not in (_ADDRESS, "localhost"):
            return _refusal(HTTPStatus.FORBIDDEN, f"this server answers only as {_ADDRESS} or localhost")
        token, slash, name = request["PATH_INFO"].removeprefix("/").partition("/")
        if not hmac.compare_digest(token.encode(), self._token.encode()) or not slash:
            return _refusal(HTTPStatus.FORBIDDEN, "open the whole address that 'pixelwire view' printed")
        method = request["REQUEST_METHOD"]
        if (method, name) == ("POST", "decode"):
            return _as_answer(decode_again(self._session, request["wsgi.input"].read()))
        if method == "GET" and name in self._files:
            return HTTPStatus.OK, *self._files[name]
        if method == "GET" and name in QUESTIONS:
            return _as_answer(QUESTIONS[name](self._session, Query(dict(parse_qsl(request["QUERY_STRING"])))))
        return _refusal(HTTPStatus.NOT_FOUND, "there is no such page")


def _as_answer(value: Any) -> Answer:
    if isinstance(value, bytes):
        return HTTPStatus.OK, "application/octet-stream", value
    return HTTPStatus.OK, "application/json", json.dumps(value, separators=(",", ":")).encode()


def _refusal(status: HTTPStatus, message: str) -> Answer:
    return status, "text/plain; charset=utf-8", message.encode(errors="backslashreplace")
