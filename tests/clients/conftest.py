"""Fixtures for the real clients, which run only where they can reach nothing but loopback."""

import fcntl
import socket
import struct

import pytest

pytest.register_assert_rewrite("clients.programs", "connect.computer")

from clients.programs import ClaudeCode, Codex, Gemini  # noqa: E402
from connect.computer import Computer  # noqa: E402
from gates.web import WebServer  # noqa: E402

SIOCSIFFLAGS, IFF_UP = 0x8914, 1


@pytest.fixture(scope="session", autouse=True)
def _loopback_alone():
    """A new network namespace has loopback, but down."""
    interfaces = [name for _, name in socket.if_nameindex()]
    assert interfaces == ["lo"], "these clients must not reach a network: run `make check-clients`"
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


@pytest.fixture(params=[ClaudeCode, Codex, Gemini], ids=lambda kind: kind.id)
def client(request, broker, tmp_path):
    with WebServer() as model_api:
        yield request.param(Computer(broker.start(), tmp_path / "home"), model_api)
