"""A `lanyard run --proxy` that stays open, so that a test can act with its command's environment."""

import json
import socket
import ssl
import subprocess
import sys
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPResponse
from urllib.parse import urlsplit

import httpx

from cli.shell import Shell
from support.api import Api
from support.callers import App, Caller
from support.waiting import PATIENCE

WAIT = "import json, os, sys; print(json.dumps(dict(os.environ)), flush=True); sys.stdin.read()"


@dataclass
class Run:
    app: App
    agent: Caller
    env: dict[str, str]
    process: subprocess.Popen

    @property
    def id(self) -> str:
        return self.env["LANYARD_AGENT_ID"]

    def __call__(self, *command, check: bool = True, **variables: str) -> subprocess.CompletedProcess:
        """Runs a program as the command would."""
        env = self.env | variables
        done = subprocess.run(command, env=env, cwd=env["HOME"], capture_output=True, text=True, timeout=PATIENCE * 2)
        assert not check or done.returncode == 0, done.stderr
        return done

    @property
    def trust(self) -> ssl.SSLContext:
        """The run's CA and the user's own extras, checked as strictly as Python can."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(self.env["NODE_EXTRA_CA_CERTS"])
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def client(self) -> httpx.Client:
        return httpx.Client(proxy=self.env["HTTPS_PROXY"], verify=self.trust, trust_env=False, timeout=PATIENCE)

    def request(self, method: str, url: str, **options) -> httpx.Response:
        with self.client() as client:
            return client.request(method, url, **options)

    def get(self, url: str, **options) -> httpx.Response:
        return self.request("GET", url, **options)

    def dial(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", urlsplit(self.env["HTTPS_PROXY"]).port), PATIENCE)

    @property
    def login(self) -> str:
        """The header with the proxy's password."""
        url = urlsplit(self.env["HTTPS_PROXY"])
        return f"Proxy-Authorization: Basic {b64encode(f'{url.username}:{url.password}'.encode()).decode()}"

    def ask(self, line: str, *headers: str) -> tuple[int, str]:
        """The status and body of a request that is sent to the proxy as it is written, with the password."""
        with self.dial() as connection:
            return exchange(connection, line, self.login, *headers)

    def tunnel(self, address: str) -> socket.socket:
        connection = self.dial()
        assert exchange(connection, f"CONNECT {address}", self.login) == (200, "")
        return connection

    def finish(self) -> str:
        """Lets the command end, and returns what `run` warned of."""
        _, warnings = self.process.communicate("", PATIENCE)
        assert self.process.returncode == 0, warnings
        return warnings


def exchange(connection: socket.socket, line: str, *headers: str) -> tuple[int, str]:
    connection.sendall("\r\n".join([f"{line} HTTP/1.1", *headers, "", ""]).encode())
    reply = HTTPResponse(connection)
    reply.begin()
    is_tunnel = line.startswith("CONNECT") and reply.status == 200
    body = "" if is_tunnel else reply.read().decode()
    reply.close()
    return reply.status, body


@contextmanager
def proxied(api: Api, shell: Shell, *scopes: str, flags: tuple[str, ...] = (), **variables) -> Iterator[Run]:
    """A run under a new app. `variables` are in the environment that `run` starts in."""
    app = api.app(*scopes)
    flags = [*flags, *(word for scope in scopes for word in ("--scope", scope))]
    shell = shell.as_app(app).with_env(**variables)
    with shell.start("run", "--proxy", *flags, "--", sys.executable, "-c", WAIT) as process:
        env = json.loads(process.stdout.readline() or "null")
        assert env, process.stderr.read()
        yield Run(app, api.bearer(env["LANYARD_TOKEN"]), env, process)
