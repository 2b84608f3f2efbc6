"""Fixtures for the tests of gates: a shared broker, upstreams of each kind, and gates before them."""

import fcntl
import socket
import struct
from contextlib import ExitStack, suppress

import pytest

from gates.bridge import open_bridge
from gates.client import open_client
from gates.gate import HttpGate, McpGate
from gates.puppet import Puppet
from gates.vault import store
from gates.web import WebServer
from support.broker import Broker
from support.replies import ok

SIOCGIFADDR = 0x8915


@pytest.fixture(scope="module")
def shared_broker(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("shared")) as broker:
        broker.start()
        yield broker


@pytest.fixture
def api(shared_broker):
    """The broker that one file's tests share, with its switch on. Their gates and secrets are removed after each."""
    api = shared_broker.api
    api.switch(True)
    yield api
    for kind in ("gates", "issuers", "secrets"):
        for stored in ok(api.admin.get(f"/v1/{kind}"))[kind]:
            ok(api.admin.delete(f"/v1/{kind}/{stored['name']}"), 204)


@pytest.fixture
def puppet(tmp_path):
    return Puppet(tmp_path / "puppet")


@pytest.fixture
def web():
    with WebServer() as web:
        yield web


@pytest.fixture
def bystander():
    """A second server, which no request may reach."""
    with WebServer() as web:
        yield web
    assert web.journal == ""


@pytest.fixture
def closed_port():
    """The URL of a port that the test holds, and does not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def own_address():
    """An IPv4 address of this machine that is not loopback."""
    with socket.socket() as probe:
        for _, interface in socket.if_nameindex():
            with suppress(OSError):
                answer = fcntl.ioctl(probe, SIOCGIFADDR, struct.pack("256s", interface.encode()))
                if not (address := socket.inet_ntoa(answer[20:24])).startswith("127."):
                    return address
    pytest.fail("this test needs an IPv4 address that is not loopback, and this machine has none")


@pytest.fixture
def mcp(api, puppet):
    return McpGate(api, puppet)


@pytest.fixture
def http(api, web):
    return HttpGate(api, web)


@pytest.fixture(params=["mcp", "http"])
def gate(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def bridge(mcp, tmp_path):
    with open_bridge(mcp, tmp_path) as bridge:
        yield bridge


@pytest.fixture
def join(tmp_path):
    """Opens a plain client of a gate, as its reader unless another caller is given."""
    with ExitStack() as clients:
        yield lambda gate, caller=None, cwd=tmp_path, **options: clients.enter_context(
            open_client(gate, caller or gate.reader, cwd, **options)
        )


@pytest.fixture
def own(api, puppet):
    """A gate at which each client has its own puppet."""
    return McpGate(api, puppet, sessions="own")


@pytest.fixture
def secret(api):
    return store(api)
