"""A loopback web server for a folder, which can serve ranges, count them, and break down."""

import re
import threading
from base64 import b64encode
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class _Handler(SimpleHTTPRequestHandler):
    def parse_request(self):
        if not super().parse_request():
            return False
        wanted = f"Basic {b64encode(self.server.login.encode()).decode()}"
        if is_refused := self.server.login and self.headers.get("Authorization") != wanted:
            self.send_error(401)
        return not is_refused

    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if self.path in server.faults:
            return server.faults[self.path](self)
        if server.broken:
            return self.send_error(503)
        if not (asked and server.ranges):
            return super().do_GET()
        data = Path(self.translate_path(self.path)).read_bytes()
        part = data[int(asked[1]) : int(asked[2]) + 1]
        server.bytes_sent += len(part)
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {asked[1]}-{asked[2]}/{len(data)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return self.wfile.write(part)

    def log_message(self, *_):
        pass


@contextmanager
def serve(folder, ranges=True, login=""):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        server.ranges, server.broken, server.bytes_sent, server.requests = ranges, False, 0, []
        server.login, server.faults = login, {}
        """For some paths, a function of the handler that answers a GET in its place."""
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
