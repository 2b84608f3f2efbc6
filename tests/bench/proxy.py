"""What the proxy of `lanyard run` adds to an HTTPS request, beside the same request at the gate's own URL."""

import json
import secrets
import ssl
import subprocess
import sys
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection, HTTPSConnection
from pathlib import Path
from urllib.parse import urlsplit

from bench import Figure, MeasuredBroker, medians, milliseconds
from support.broker import environment
from support.certificates import Authority
from support.mcp_servers import listening
from support.replies import ok
from support.waiting import PATIENCE

SERVER = Path(__file__).parent / "servers" / "small_https.py"
SCOPE = "read:gate/small:*"
WAIT = "import json, os, sys; print(json.dumps(dict(os.environ)), flush=True); sys.stdin.read()"


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    authority = Authority(broker.home, "Bench CA")
    api = broker.start(SSL_CERT_FILE=authority.certificate)
    ok(api.admin.put("/v1/secrets/key", value=secrets.token_urlsafe(30)))
    with listening([sys.executable, str(SERVER), *map(str, authority.issue("server"))]) as url:
        url = url.replace("http:", "https:")
        ok(api.admin.put("/v1/gates/small", kind="http", url=url, headers={"X-API-Key": "{{secret:key}}"}))
        with proxied(broker) as env:
            yield from requests(env, url)


def requests(env: dict[str, str], url: str) -> Iterator[Figure]:
    proxy, bearer = urlsplit(env["HTTPS_PROXY"]), f"Bearer {env['LANYARD_TOKEN']}"
    login = {"Proxy-Authorization": f"Basic {b64encode(f'{proxy.username}:{proxy.password}'.encode()).decode()}"}
    trust = ssl.create_default_context(cafile=env["NODE_EXTRA_CA_CERTS"])

    def to_proxy() -> HTTPConnection:
        connection = HTTPSConnection(proxy.hostname, proxy.port, timeout=PATIENCE, context=trust)
        connection.set_tunnel(urlsplit(url).netloc, headers=login)
        return connection

    def to_gate() -> HTTPConnection:
        return HTTPConnection(urlsplit(env["LANYARD_URL"]).netloc, timeout=PATIENCE)

    by_proxy, by_gate = partial(get, "/", {}), partial(get, "/gate/small/", {"Authorization": bearer})
    with closing(to_proxy()) as first, closing(to_gate()) as second:
        kept = medians(partial(by_proxy, first), partial(by_gate, second), rounds=3000)
    yield compared("A request through the proxy", *kept)
    anew = medians(partial(once, by_proxy, to_proxy), partial(once, by_gate, to_gate), rounds=500)
    yield compared("The same on a new connection, with its TLS handshake", *anew)


def compared(what: str, proxied: float, gated: float) -> Figure:
    beside = f"{proxied / gated:.2f} times the {milliseconds(gated)} at the gate's own URL"
    return Figure(what, milliseconds(proxied), beside)


def get(path: str, headers: dict[str, str], connection: HTTPConnection) -> None:
    connection.request("GET", path, headers=headers)
    reply = connection.getresponse()
    assert (reply.status, len(reply.read())) == (200, 1024)


def once(request: Callable[[HTTPConnection], None], connect: Callable[[], HTTPConnection]) -> None:
    with closing(connect()) as connection:
        request(connection)


@contextmanager
def proxied(broker: MeasuredBroker) -> Iterator[dict[str, str]]:
    """The environment of a command under `lanyard run --proxy`."""
    app = broker.api.app(SCOPE)
    login = {"LANYARD_CLIENT_ID": app.client_id, "LANYARD_CLIENT_SECRET": app.client_secret}
    command = [broker.binary, "run", "--proxy", "--scope", SCOPE, "--", sys.executable, "-c", WAIT]
    env = environment(broker.home, LANYARD_URL=broker.api.url, **login)
    with subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield json.loads(process.stdout.readline())
