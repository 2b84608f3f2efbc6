"""The two presets, before stand-ins that keep FlareInspect's own rule: its `token` is also the Cloudflare key."""

import json

import pytest

from gates.gate import ALLOWED, BRIDGE, HttpGate, McpGate
from gates.puppet import SERVERS
from gates.vault import store
from support.broker import environment, run_lanyard
from support.replies import ok

READS = [
    "assess",
    "list_findings",
    "get_attack_paths",
    "plan_remediation",
    "list_assessments",
    "get_assessment",
    "get_report",
]

pytestmark = pytest.mark.slow


@pytest.fixture
def cloudflare(api):
    return store(api, name="cloudflare")


def use_preset(gate, home, *flags: str) -> None:
    env = environment(home, LANYARD_URL=gate.api.url, LANYARD_ADMIN_SECRET=gate.api.admin_secret)
    result = run_lanyard("gate", "add", gate.name, "--replace", "--preset", *flags, env=env)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("tool", ["flareinspect_apply_remediation", "flareinspect_rollback"])
def test_the_mcp_server(api, tmp_path, cloudflare, tool):
    (tmp_path / "mcp").symlink_to(SERVERS / "flareinspect" / "mcp")
    gate = McpGate(api, command=["replaced-by-the-preset"])
    use_preset(gate, tmp_path, "flareinspect-mcp", "--cwd", str(tmp_path))
    edit = gate.edit_token(tools=[tool])

    with gate.client(gate.reader, BRIDGE) as client:
        api.switch(False)
        assert not any(tool["inputSchema"].get("required") for tool in client.tools().values())
        for name in READS:
            client.call(f"flareinspect_{name}").ok()
        with api.unchanged():
            client.call(tool, token=edit.token).refused("remediation_disabled")
        api.switch(True)
        with api.unchanged():
            client.call(tool).refused("no_edit_scope")
            client.call(tool, token=cloudflare.value).refused("no_edit_scope")
        assert client.call(tool, token=edit.token).ok() == f"Ran with {cloudflare.blanked}"

    assert [json.loads(line) for line in (tmp_path / "calls.jsonl").read_text().splitlines()] == [
        ["flareinspect_assess", cloudflare.value],
        ["flareinspect_list_findings", None],
        ["flareinspect_get_attack_paths", None],
        ["flareinspect_plan_remediation", cloudflare.value],
        *[[f"flareinspect_{name}", None] for name in READS[4:]],
        [tool, cloudflare.value],
    ]


@pytest.mark.parametrize("route", ["POST/api/remediate/apply", "POST/api/remediate/rollback"])
def test_the_dashboard(api, tmp_path, web, cloudflare, route):
    dashboard = store(api, name="dashboard")

    def respond(exchange):
        has_key = exchange.headers.get_all("X-API-Key") == [dashboard.value]
        has_token = exchange.command == "GET" or exchange.json["token"] == cloudflare.value
        exchange.reply({"echo": exchange.body.decode()}, 200 if has_key and has_token else 403)

    web.respond = respond
    gate = HttpGate(api, web)
    use_preset(gate, tmp_path, "flareinspect-http", "--url", web.url)
    edit, reader = gate.edit_token(tools=[route]), gate.reader

    api.switch(False)
    assert gate.verdict("POST/api/remediate/plan", None, api_key=reader, token="") == ALLOWED
    assert gate.verdict(route, None, api_key=reader, token=edit) == "remediation_disabled"
    api.switch(True)
    for token in ("", reader, cloudflare.value):
        assert gate.verdict(route, None, api_key=reader, token=token) == "no_edit_scope"
    assert gate.verdict(route, None, api_key=dashboard.value, token=cloudflare.value) == "unauthorized"
    assert cloudflare.blanked in gate.call(route, None, api_key=reader, token=edit).text
    ok(gate.get("/api/findings"))
    assert [request.path for request in web.requests] == ["/api/remediate/plan", route[4:], "/api/findings"]


def test_the_dashboard_gets_the_key_only_on_the_routes_that_need_it(api, tmp_path, web, cloudflare):
    store(api, name="dashboard")
    gate = HttpGate(api, web)
    use_preset(gate, tmp_path, "flareinspect-http", "--url", web.url)
    edit = gate.edit_token()

    assert gate.verdict("POST/api/assess", gate.reader, note="weekly") == ALLOWED
    assert gate.send("POST", "/api/remediate/plan", gate.reader).status_code == 200
    assert web.requests[-1].headers["Content-Type"] == "application/json"
    assert gate.verdict("POST/api/diff", gate.reader, baselineId="a") == ALLOWED
    assert gate.verdict("POST/api/remediate/apply", gate.reader) == "no_edit_scope"
    assert gate.verdict("POST/api/remediate/apply", edit) == ALLOWED
    assert gate.verdict("POST/api/notify", edit) == ALLOWED
    key = {"token": cloudflare.value}
    assert gate.received == [{"note": "weekly"} | key, key, {"baselineId": "a"}, key, {}]
