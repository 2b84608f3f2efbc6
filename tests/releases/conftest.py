"""Pairs the last release with today's build, each way round. `make check-releases` sets RELEASE_BINARY."""

import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("releases.command_line")

from releases.command_line import CommandLine  # noqa: E402
from support.broker import LANYARD, Broker  # noqa: E402


@pytest.fixture(scope="session")
def release() -> Path:
    named = os.environ.get("RELEASE_BINARY", "")
    assert Path(named).is_file(), "RELEASE_BINARY must name the last release's `lanyard`: run `make check-releases`"
    assert not LANYARD.samefile(named), "RELEASE_BINARY names today's build"
    return Path(named).resolve()


@pytest.fixture(params=["old CLI, new broker", "new CLI, old broker"])
def binaries(request, release) -> tuple[Path, Path]:
    """The command line's, and the broker's."""
    return (release, LANYARD) if request.param.startswith("old CLI") else (LANYARD, release)


@pytest.fixture
def broker(tmp_path, binaries):
    with Broker(tmp_path, binaries[1]) as broker:
        broker.start()
        yield broker


@pytest.fixture
def api(broker):
    return broker.api


@pytest.fixture
def lanyard(broker, binaries):
    """An admin's command line, of the other version than `broker`."""
    addresses = {"LANYARD_URL": broker.api.url, "LANYARD_LISTEN": broker.api.url.removeprefix("http://")}
    return CommandLine(binaries[0], broker.env(**addresses))
