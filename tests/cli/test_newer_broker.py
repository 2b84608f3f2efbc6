"""Commands show a newer broker's unknown values as text: a real broker, behind a proxy that changes its replies."""

import pytest

from cli.shell import REFUSED
from connect.proxy import proxy_to
from support.callers import CUSTOMERS, DATA, unique
from support.replies import ok

NEWER = {
    '"kind":"agent"': '"kind":"sandbox"',
    '"kind":"http"': '"kind":"graphql"',
    '"state":"live"': '"state":"paused"',
    '"state":"idle"': '"state":"draining"',
    '"state":"healthy"': '"state":"degraded"',
    '"status":"active"': '"status":"suspended"',
    '"reason":"insufficient_scope"': '"reason":"rule_broken"',
    '"event_type":"agent_registered"': '"event_type":"sandbox_started"',
    '"outcome":"success"': '"outcome":"deferred"',
}


@pytest.fixture
def newer(api, lanyard):
    with proxy_to(api.http) as proxy:
        proxy.replacements = NEWER
        yield lanyard.with_env(LANYARD_URL=proxy.url)


def test_credentials_and_events(api, newer):
    name = unique("reports")
    app = api.app(DATA, name=name)
    agent = api.node_of(app.launch_token(DATA, agent_name="analyst").register(CUSTOMERS))["id"]
    assert f'sandbox "analyst"  {CUSTOMERS}  paused' in newer("chain", "--app", name).stdout
    assert f"{name} (suspended)" in newer("app", "list").stdout
    assert "refused (rule_broken)" in newer("explain", agent, DATA, code=REFUSED).stdout
    rows = [line.split()[1:3] for line in newer("audit", "--app", name).stdout.splitlines()]
    assert ["sandbox_started", "deferred"] in rows
    assert newer.json("chain", "--app", name)["credentials"][-1]["kind"] == "sandbox"


def test_a_gate_of_an_unknown_kind_is_shown_and_not_changed(api, newer):
    name = unique("gate")
    saved = ok(api.admin.put(f"/v1/gates/{name}", kind="http", url="http://127.0.0.1:1"))
    assert [name, "graphql", "draining"] in [line.split()[:3] for line in newer("gate", "list").stdout.splitlines()]
    assert "newer lanyard" in newer("gate", "review", name, "--read-only", "POST /x", code=REFUSED).stderr
    assert ok(api.admin.get(f"/v1/gates/{name}")) == saved


def test_storage(newer):
    assert "the data folder, degraded" in newer("storage", "status").stdout
