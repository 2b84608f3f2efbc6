"""Brokers on each back end, and storage tokens for them."""

from contextlib import closing

import pytest

from support.broker import Broker
from support.replies import ok
from support.s3 import SECRET, DenyListServer, Workspace, moto_upstream


@pytest.fixture(scope="session")
def upstream():
    with moto_upstream() as upstream:
        yield upstream


@pytest.fixture(scope="session")
def embedded_api(tmp_path_factory):
    """A shared broker that keeps objects in its data folder, and signs with `SECRET`."""
    with Broker(tmp_path_factory.mktemp("embedded")) as broker:
        yield broker.start(LANYARD_STORAGE_SECRET=SECRET)


@pytest.fixture(scope="session")
def upstream_api(tmp_path_factory, upstream):
    """The same, with moto behind it."""
    with Broker(tmp_path_factory.mktemp("upstream")) as broker:
        api = broker.start(LANYARD_STORAGE_SECRET=SECRET)
        ok(api.admin.put("/v1/storage/upstream", **upstream.new_bucket()))
        yield api


@pytest.fixture(params=["embedded", pytest.param("upstream", marks=pytest.mark.slow)])
def either_api(request):
    return request.getfixturevalue(f"{request.param}_api")


@pytest.fixture
def workspace(either_api):
    return Workspace.on(either_api)


@pytest.fixture
def fenced(workspace):
    return workspace.fenced


@pytest.fixture
def owner(workspace):
    return workspace.owner


@pytest.fixture
def feed():
    with closing(DenyListServer()) as feed:
        yield feed
