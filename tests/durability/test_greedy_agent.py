"""One agent with a good token cannot use up the disk, the memory or the open files.

Each test aims only at a broker and upstreams that it started on loopback, and sends a fixed amount.
"""

import json
import resource
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from durability.helpers import database
from durability.loaded import MIB, LoadedBroker, head, is_closed
from gates.gate import ALLOWED, HttpGate, McpGate
from gates.puppet import Puppet
from gates.vault import store
from gates.web import WebServer
from support.api import Api
from support.callers import DATA
from support.replies import ok
from support.waiting import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def loaded(broker):
    with LoadedBroker(broker) as loaded:
        yield loaded


@pytest.fixture
def web():
    with WebServer() as web:
        yield web


def test_a_known_callers_refusals_are_cut_and_summed_up_and_the_first_are_listed(broker, loaded):
    api, agent = loaded.api, loaded.agent
    quiet = api.app().agent(DATA)
    scopes = [f"write:data:{number:02}".ljust(256, "x") for number in range(64)]

    callers = [agent, *(agent.delegate(agent, DATA) for _ in range(199))]

    def size() -> int:
        return sum(file.stat().st_size for file in broker.data_dir.glob("lanyard.db*"))

    # With no journal left to reuse, every byte that the flood writes shows.
    with database(broker) as stored:
        assert stored.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0
    before = size()
    assert not any(caller.may(*scopes) for caller in callers * 5)
    assert not quiet.may("write:data:x")

    def counted() -> int:
        summed = sum(event["count"] for event in api.audit(event_type="failures_summarized"))
        return summed + len(api.audit(agent_id=agent.id, outcome="denied"))

    wait_for(lambda: counted() == 1000, "every refusal to be counted")
    assert size() - before < 5 * MIB
    assert "more scopes are not listed" in api.audit(agent_id=agent.id, outcome="denied")[0]["detail"]
    assert len(api.audit(agent_id=quiet.id, outcome="denied")) == 1


SHAPES = {
    "small numbers": lambda: "[" + "1," * (5 * MIB) + "1]",
    "empty objects": lambda: "[" + "{}," * (10 * MIB // 3) + "{}]",
    "many keys": lambda: "{" + ",".join(f'"{number:x}":1' for number in range(MIB)) + "}",
    "escapes": lambda: '"' + "\\n" * (5 * MIB) + '"',
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("kind", ["mcp", "http"])
def test_ten_mebibytes_of_json_cost_under_eighty(loaded, tmp_path, web, kind, shape):
    api = loaded.api
    store(api)
    gate = McpGate(api, Puppet(tmp_path / "puppet")) if kind == "mcp" else HttpGate(api, web)
    path, body = gate.request_for(gate.LOOK, {"data": "HERE"})
    content = json.dumps(body).replace('"HERE"', shape())
    reply = api.http.post(path, content=content, headers=gate.reader.headers | {"Content-Type": "application/json"})
    assert (reply.status_code, len(gate.received)) == (200, 1), reply.text[:300]
    assert loaded.growth_in_mib() < 80


def test_a_caller_whose_bodies_fill_its_share_holds_up_only_itself(loaded, web):
    gate = HttpGate(loaded.api, web)
    headers = [f"Authorization: Bearer {gate.reader.token}", "Content-Type: application/json"]
    request = head(f"{gate.endpoint}/look", *headers, f"Content-Length: {15 * MIB}") + b" " * (15 * MIB - 1)
    for _ in range(40):
        loaded.connect(request)
    assert gate.call(gate.LOOK, gate.agent(), text="x" * 8 * MIB).code == ALLOWED
    loaded.an_admin_can_revoke()
    assert loaded.growth_in_mib() < 128


LARGE_REPLY = {"text": "x" * 1000, "times": 12_000}


def stalled_reader(loaded, gate: McpGate):
    """A connection on which a large reply has begun, and is not read."""
    path, body = gate.request_for(gate.LOOK, LARGE_REPLY)
    content = json.dumps(body).encode()
    request = head(path, f"Authorization: Bearer {gate.reader.token}", f"Content-Length: {len(content)}")
    connection = loaded.connect(request + content)
    assert connection.recv(12) == b"HTTP/1.1 200"
    return connection


def test_replies_that_nobody_reads_use_up_only_their_callers_share(loaded, tmp_path):
    gate = McpGate(loaded.api, Puppet(tmp_path / "puppet"), timeout=3600)
    for _ in range(4):
        stalled_reader(loaded, gate)
    assert "its reply was dropped" in gate.call(gate.LOOK, gate.reader, **LARGE_REPLY).text
    assert gate.call(gate.LOOK, gate.agent(), **LARGE_REPLY).code == ALLOWED


def test_a_reader_that_stalls_is_dropped_after_the_gates_timeout(loaded, tmp_path):
    connection = stalled_reader(loaded, McpGate(loaded.api, Puppet(tmp_path / "puppet"), timeout=5))
    wait_for(lambda: is_closed(connection), "the reader to be reset")


def test_with_1024_files_idle_connections_to_the_s3_port_keep_nobody_out(broker):
    broker.under = ["prlimit", "--nofile=1024:1024"]
    with LoadedBroker(broker) as loaded:
        port = urlsplit(ok(loaded.api.admin.get("/v1/storage"))["gateway"]["endpoint"]).port
        for _ in range(1100):
            loaded.connect(port=port)
        loaded.an_admin_can_revoke()
        # The broker may still be accepting the flood, and each new connection closes an old one a moment later.
        wait_for(lambda: loaded.connections() <= 234, "the connections to be within their limit")


def test_with_1024_files_calls_that_wait_for_their_upstream_keep_nobody_out(broker, web):
    broker.under = ["prlimit", "--nofile=1024:1024"]
    web.respond = lambda exchange: exchange.wait_for_hang_up()
    with LoadedBroker(broker) as loaded:
        gate = HttpGate(loaded.api, web)
        for _ in range(1100):
            loaded.connect(head(gate.endpoint + "/", f"Authorization: Bearer {gate.reader.token}", method="GET"))
        loaded.an_admin_can_revoke()
        assert loaded.connections() < 1024 - 128


def test_a_low_soft_limit_on_files_is_raised(broker):
    broker.under = ["prlimit", "--nofile=1024:4096"]
    broker.start()
    assert resource.prlimit(broker.pid, resource.RLIMIT_NOFILE) == (4096, 4096)


def test_a_hundred_gates_share_one_matcher_for_a_thousand_secrets(loaded, web):
    api = loaded.api
    with ThreadPoolExecutor(8) as pool, closing(Api(api.url, api.admin_secret)) as client:
        secrets = list(pool.map(lambda _: store(client), range(999)))
    gates = [HttpGate(api, web) for _ in range(100)]
    newest = store(api)
    web.respond = lambda exchange: exchange.reply(f"{secrets[0].value} {newest.value}")
    assert gates[0].get().text == f"{secrets[0].blanked} {newest.blanked}"
    assert loaded.growth_in_mib() < 64


def test_downloads_that_nobody_reads_use_up_only_their_callers_share(loaded, web):
    gate, content = HttpGate(loaded.api, web, timeout=3600), bytes(20 * MIB)
    web.respond = lambda exchange: exchange.reply(content)
    for _ in range(400):
        loaded.connect(head(gate.endpoint + "/", f"Authorization: Bearer {gate.reader.token}", method="GET"))
    wait_for(lambda: len(web.requests) == 400, "the downloads to begin")
    assert gate.send("GET", "/", gate.agent()).content == content
    loaded.an_admin_can_revoke()
    assert loaded.growth_in_mib() < 128
