"""Fixtures for the real clients, which run only where they can reach nothing but loopback."""

import pytest

pytest.register_assert_rewrite("clients.programs", "connect.computer")

from clients.programs import ClaudeCode, Codex, Gemini  # noqa: E402
from connect.computer import Computer  # noqa: E402
from gates.web import WebServer  # noqa: E402
from support.ports import bring_up_loopback  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def _loopback_alone():
    """These clients must not reach a network. `make check-clients` runs them where they cannot."""
    bring_up_loopback()


@pytest.fixture(params=[ClaudeCode, Codex, Gemini], ids=lambda kind: kind.id)
def client(request, broker, tmp_path):
    with WebServer() as model_api:
        yield request.param(Computer(broker.start(), tmp_path / "home"), model_api)
