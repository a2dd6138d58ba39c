"""`course --serve`: the pages on loopback, where each lesson runs a student's own inputs."""

import json
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from blindchi._base.errors import UsageError
from blindchi._teaching import course
from blindchi._teaching.own_run import own_run

_LOOPBACK = "127.0.0.1"
_MOST_BYTES = 8192
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class CourseServer(ThreadingHTTPServer):
    """It serves the course's own pages from the folder, and no other file."""

    def __init__(self, folder: Path, port: int = 0) -> None:
        if not 0 <= port < 1 << 16:
            raise UsageError("--port must be from 0 to 65535.")
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            raise UsageError(f"cannot use port {port}: {error.strerror}. Try another.") from None
        self.folder = folder
        self.one_at_a_time = threading.Lock()
        self.url = f"http://{_LOOPBACK}:{self.server_port}/"

    def handle_error(self, request: object, client_address: object) -> None:
        """A browser that hangs up is nothing to report."""


class _Handler(BaseHTTPRequestHandler):
    server: CourseServer
    timeout = 30

    def do_GET(self) -> None:
        name = self._lesson_named(["index", *course.names()])
        if name is None:
            return
        try:
            page = (self.server.folder / f"{name}.html").read_bytes()
        except OSError:
            self._refuse(HTTPStatus.NOT_FOUND, "That page is gone. Run `blindchi course` again.")
            return
        self._send(HTTPStatus.OK, "text/html", page.replace(b"<html", b"<html data-served", 1))

    def do_POST(self) -> None:
        name = self._lesson_named(course.names())
        if name is None:
            return
        typed = self._typed()
        if typed is None:
            self._refuse(HTTPStatus.BAD_REQUEST, "Send a short JSON object of texts, by name.")
            return
        with self.server.one_at_a_time:
            answer = own_run(*course.subject_of(name), typed)
        self._send(HTTPStatus.OK, "application/json", json.dumps(answer).encode())

    def log_message(self, *_: object, **__: object) -> None:
        """A request may hold a student's inputs."""

    def _lesson_named(self, names: list[str]) -> str | None:
        """Or else the request is refused."""
        if not self._is_from_the_course():
            self._refuse(HTTPStatus.FORBIDDEN, f"Open {self.server.url} from the address bar.")
            return None
        path = self.path.partition("?")[0]
        pages = {"/": "index"} | {f"/{name}.html": name for name in names}
        if pages.get(path) not in names:
            self._refuse(HTTPStatus.NOT_FOUND, "The course has no such page.")
            return None
        return pages[path]

    def _is_from_the_course(self) -> bool:
        """Another site can send a browser here, or point a name of its own at loopback."""
        host = self.headers.get("Host")
        return (
            host in [f"{name}:{self.server.server_port}" for name in (_LOOPBACK, "localhost")]
            and self.headers.get("Origin") in (None, f"http://{host}")
            and self.headers.get("Sec-Fetch-Site") in (None, "none", "same-origin")
        )

    def _typed(self) -> dict[str, str] | None:
        try:
            length = int(self.headers.get("Content-Length", ""))
            if not 0 <= length <= _MOST_BYTES:
                return None
            fields = json.loads(self.rfile.read(length))
        except (ValueError, RecursionError):
            return None
        is_json = self.headers.get_content_type() == "application/json"
        if (
            is_json
            and isinstance(fields, dict)
            and all(type(own) is str for own in fields.values())
        ):
            return fields
        return None

    def _refuse(self, status: HTTPStatus, text: str) -> None:
        self._send(status, "text/plain", f"{text}\n".encode())

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (own | _HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
