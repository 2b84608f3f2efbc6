"""A reader's computer: a home, a broker, and an API to put a gate before."""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest

from docs.manual import KEY, run
from support.broker import BINARIES, ROOT


class Echo(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls.append((self.command, self.path, self.headers["Authorization"]))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"key": self.headers["Authorization"]}).encode())

    do_DELETE = do_POST


@pytest.fixture
def upstream():
    with ThreadingHTTPServer(("127.0.0.1", 0), Echo) as server:
        server.calls = []
        Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture
def follow(broker, upstream):
    """Starts a broker in a reader's home, and gives a function that runs examples there.

    Its `written` maps more of a page's words to what stands in for them.
    """
    # npx finds the server that `make test-needs` installed, and may not download one.
    (broker.home / "node_modules").symlink_to(ROOT / "tests" / "node_modules")
    (broker.home / ".npmrc").write_text("offline=true\nupdate-notifier=false\n")
    (broker.home / "key.txt").write_text(f"{KEY}\n")
    env = broker.env(LANYARD_URL=broker.start().url, LANYARD_PASSPHRASE=None, no_proxy="127.0.0.1")
    env["PATH"] = f"{BINARIES}:{Path(sys.executable).parent}:{env['PATH']}"
    stand_ins = {
        "http://127.0.0.1:3000": f"http://127.0.0.1:{upstream.server_port}",
        # There is no terminal to confirm on.
        "lanyard connect ": "lanyard connect --yes ",
        "lanyard gate import ": "lanyard gate import --yes ",
    }
    return lambda steps, written=None, **variables: run(steps, env | variables, stand_ins | (written or {}))
