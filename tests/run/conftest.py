"""Fixtures for `lanyard run --proxy` and `--sandbox`: a broker that trusts the tests' CA, and servers on loopback."""

import ssl
from contextlib import ExitStack

import pytest

pytest.register_assert_rewrite("run.proxied")

from cli.shell import Shell  # noqa: E402
from gates.gate import HttpGate  # noqa: E402
from gates.vault import store  # noqa: E402
from gates.web import WebServer  # noqa: E402
from support.broker import Broker  # noqa: E402
from support.certificates import Authority  # noqa: E402


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"), "Test CA")


@pytest.fixture(scope="module")
def shared_broker(tmp_path_factory, authority):
    with Broker(tmp_path_factory.mktemp("shared")) as broker:
        broker.start(SSL_CERT_FILE=authority.certificate)
        yield broker


@pytest.fixture(scope="module")
def api(shared_broker):
    return shared_broker.api


@pytest.fixture
def lanyard(api, tmp_path):
    """An admin's shell, at the broker that the file's tests share."""
    return Shell.as_admin(api, tmp_path)


@pytest.fixture
def serve(authority):
    """Starts a `WebServer`: with a certificate from `authority` for 127.0.0.1 and localhost, or in plain HTTP."""
    with ExitStack() as servers:

        def start(tls: bool = True) -> WebServer:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*authority.issue("server", "localhost"))
            return servers.enter_context(WebServer(context if tls else None))

        yield start


@pytest.fixture
def key(api):
    return store(api)


@pytest.fixture
def gate(api, serve, key):
    """An HTTP gate for `/api` on an HTTPS server, which it sends `key`."""
    web = serve()
    headers = {"Authorization": f"Bearer {key.reference}"}
    return HttpGate(api, web, url=f"{web.url}/api", headers=headers, placeholders=["SERVICE_KEY"])
