#!/usr/bin/env python3
"""A service that knows nothing of tokens or policies. It answers each request with what it was sent."""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Echo(BaseHTTPRequestHandler):
    def answer(self) -> None:
        names = {name.lower() for name in self.headers if name.lower().startswith(("x-", "x_"))}
        headers = {name: ",".join(self.headers.get_all(name, [])) for name in sorted(names)}
        body = json.dumps({"method": self.command, "path": self.path, "headers": headers}).encode()
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    do_GET = do_HEAD = do_POST = do_PUT = do_DELETE = answer


if __name__ == "__main__":
    ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 8000), Echo).serve_forever()
