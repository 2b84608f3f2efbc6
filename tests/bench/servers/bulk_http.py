"""GET /N sends N bytes, which are base64 if that is the argument. PUT reads its body and answers with the length."""

import random
import sys
from base64 import urlsafe_b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

BLOCK = urlsafe_b64encode(random.Random(1).randbytes(3 << 18)) if "base64" in sys.argv else bytes(range(256)) * 4096


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self) -> None:
        size = int(self.path.lstrip("/"))
        self.begin(size)
        for start in range(0, size, len(BLOCK)):
            self.wfile.write(BLOCK[: size - start])

    def do_PUT(self) -> None:
        size, received = int(self.headers["Content-Length"]), 0
        while block := self.rfile.read(min(len(BLOCK), size - received)):
            received += len(block)
        self.begin(len(str(received)))
        self.wfile.write(str(received).encode())

    def begin(self, size: int) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "application/octet-stream")
        self.send_header("Content-Length", str(size))
        self.end_headers()


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(f"port {server.server_port}", flush=True)
server.serve_forever()
