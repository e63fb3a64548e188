"""A webhook on loopback, whose answers a test scripts."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.asked.append(self.path)
        answer = server.statuses.pop(0) if server.statuses else server.answer(alert)
        if answer == "trickle":
            return self.trickle()
        status, wait = answer if isinstance(answer, tuple) else (answer, None)
        if status == 204:
            server.received.append((alert, self.headers))
        self.send_response(status, f"About {self.path}")
        self.send_header("Location", "/elsewhere")
        if wait is not None:
            self.send_header("Retry-After", wait)
        return self.end_headers()

    def trickle(self):
        """A byte at a time, each well within any timeout, until the client or the test leaves."""
        with suppress(OSError):
            self.wfile.write(b"HTTP/1.1 204 No Content\r\nPadding: ")
            while not self.server.closed.wait(0.02):
                self.wfile.write(b".")

    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def serve_receiver():
    """It answers with `statuses` in turn, and then with `answer(alert)`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.asked, server.received, server.statuses = [], [], []
        server.answer, server.closed = lambda _: 204, threading.Event()
        server.url = f"http://me:word@127.0.0.1:{server.server_port}/secret-path?key=a%2Fb"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.closed.set()
            server.shutdown()
