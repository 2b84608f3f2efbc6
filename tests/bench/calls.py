"""What ten times the record of calls costs."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial

from bench import Figure, MeasuredBroker, mebibytes, medians, milliseconds
from bench._wrk import CONNECTIONS, Load
from bench.growth import Measures, compared, restart
from gates.gate import ALLOWED, HttpGate
from gates.web import WebServer
from support.api import Api
from support.callers import Holder
from support.replies import ok

CALLS = (100_000, 1_000_000)
PAGE = 100
# The default limit holds fewer lines.
ROOM = {"LANYARD_CALLS_MAX_MIB": "4096"}


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    broker.start()
    yield from compared("calls", {count: with_calls(broker, count) for count in CALLS})
    held = recorded(broker.api)
    size = sum(path.stat().st_size for path in broker.data_dir.rglob("*") if path.is_file())
    yield Figure("Lines dropped", f"{dropped(broker.api):,}", f"and {held:,} kept")
    yield Figure("The data folder", mebibytes(size), f"{size / held:.0f} bytes a call")


def with_calls(broker: MeasuredBroker, count: int) -> Measures:
    """A page of reads by one agent, under a flood of refused edits by another."""
    api = broker.start_afresh(**ROOM)
    with WebServer() as web:
        quiet, busy = HttpGate(api, web), HttpGate(api, web)
        reader, flooder = (lasting_agent(gate, task) for gate, task in [(quiet, "quiet"), (busy, "busy")])
        assert {quiet.call(quiet.LOOK, reader, id=number).code for number in range(PAGE)} == {ALLOWED}
    before_the_flood = datetime.now(UTC).isoformat()
    bodies = [{"id": number, "text": "a short note"} for number in range(100)]
    with Load(f"{api.url}{busy.endpoint}/change", bodies, flooder.token).meanwhile(CONNECTIONS):
        wait_for_lines(api, count)
    # It also ends the flood's last calls, and saves their lines.
    start_up = restart(broker, **ROOM)

    api = broker.api
    old = filters_of(api, reader, quiet.name, quiet.LOOK) | {"outcome": "ok", "mutating": False}
    new = filters_of(api, flooder, busy.name, busy.CHANGE) | {"outcome": "refused", "mutating": True}
    old["until"], new["since"], new["reason"] = before_the_flood, before_the_flood, "remediation_disabled"
    full = {"First page": {}}
    full |= {f"First page by {name}, matching most": {name: value} for name, value in new.items()}
    full |= {f"First page by {name}, matching the oldest": {name: value} for name, value in old.items()}
    empty = {
        "First page by agent_id and outcome, matching none": {"agent_id": flooder.id, "outcome": "ok"},
        "First page by gate and tool, matching none": {"gate": busy.name, "tool": quiet.LOOK},
    }
    filters = full | empty
    requests = [partial(api.log_in_admin().get, "/v1/calls", **query) for query in filters.values()]
    for what, request in zip(filters, requests, strict=True):
        assert len(ok(request())["calls"]) == (PAGE if what in full else 0), what
    pages = zip(filters, medians(*requests, rounds=20), strict=True)
    return {what: (seconds, milliseconds) for what, seconds in [*pages, ("Start-up", start_up)]}


def lasting_agent(gate: HttpGate, task: str) -> Holder:
    scope = gate.scope("read")
    return gate.api.app(scope, token_ttl=3600).agent(scope, max_ttl=3600, task_id=task)


def filters_of(api: Api, agent: Holder, gate: str, tool: str) -> dict:
    node = api.node_of(agent)
    ids = {name: node[name] for name in ("agent_id", "app_id", "task_id")}
    return ids | {"node_id": node["id"], "gate": gate, "tool": tool}


def wait_for_lines(api: Api, count: int) -> None:
    """Looks rarely, since counting competes with the flood."""
    deadline = time.monotonic() + 3000
    while (lines := recorded(api)) < count:
        assert time.monotonic() < deadline, f"only {lines:,} of {count:,} calls were recorded"
        time.sleep(count / 500_000)


def recorded(api: Api) -> int:
    total = ok(api.admin.get("/v1/calls/summary", limit=1))["total"]
    return total["reads"] + total["edits"] + total["refused"] + total["unsent"]


def dropped(api: Api) -> int:
    return ok(api.admin.get("/v1/calls", limit=1))["dropped"]
