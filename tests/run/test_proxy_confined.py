"""What the proxy lets out of a sandbox, and what it lets a sandbox reach of Lanyard."""

import json
import shlex
from urllib.parse import urlsplit

import pytest

from gates.bridge import HANDSHAKE
from gates.gate import HttpGate, McpGate
from gates.puppet import Puppet
from run.sandboxed import Project
from support.broker import ADMIN_SECRET, LANYARD

BEARER = '-H "Authorization: Bearer $LANYARD_TOKEN"'
SIGN_IN = f"--json '{json.dumps({'secret': ADMIN_SECRET})}'"


@pytest.fixture
def project(api, tmp_path):
    return Project(api, tmp_path)


def statuses(project: Project, requests: list[str], *flags, **options) -> list[int]:
    """The status of each, given as curl's arguments. For a refused tunnel it is that of CONNECT."""
    curl = "curl -s --path-as-is -o /dev/null -w '%{http_code} %{http_connect}\\n'"
    printed = project.inside("\n".join(f"{curl} {request} || true" for request in requests), *flags, **options)
    return [int(status) or int(connect) for status, connect in map(str.split, printed.splitlines())]


def allowing(*hosts: str) -> list[str]:
    return [word for host in hosts for word in ("--allow-host", host)]


def test_a_host_with_no_gate_is_refused_and_recorded_unless_it_is_allowed(api, project, serve):
    allowed, other = serve(tls=False), serve(tls=False)
    requests = [f"{way} {web.url}" for web in (allowed, other) for way in ("", "--proxytunnel")]
    assert statuses(project, requests, "--task", "hosts", *allowing(allowed.address)) == [200, 200, 403, 403]
    assert (len(allowed.requests), other.requests) == (2, [])
    (agent,) = (node for node in api.credentials(kind="agent") if node["task_id"] == "hosts")
    refused = [{"host": "127.0.0.1", "port": urlsplit(other.url).port}]
    assert agent["run"] == {"mode": "sandbox", "refused_hosts": refused, "more_refused": False}
    assert other.address in api.last_event(event_type="host_refused")["detail"]
    assert "--allow-host" in json.loads(project.inside(f"curl -s {other.url}"))["hint"]


def test_allowing_a_gates_host_opens_no_way_round_the_gate(project, gate, key):
    web = gate.upstream
    flags = [*project.allow(gate), *allowing("127.0.0.1")]
    assert statuses(project, [f"{web.url}/api", f"{web.url}/other"], *flags) == [200, 403]
    assert [seen.headers["Authorization"] for seen in web.requests] == [f"Bearer {key.value}"]


def test_lanyards_own_ports_are_shut_however_they_are_spelled(api, shared_broker, project, serve):
    hosts = ["127.0.0.1", "localhost", "LOCALHOST.", "127.1", "0x7f.1", "0.0.0.0", "[::ffff:127.0.0.1]"]
    ports = [urlsplit(url).port for url in (api.url, shared_broker.s3_url)]
    requests = [
        f"{way} {SIGN_IN} 'http://{host}:{port}/v1/admin/auth'"
        for host in hosts
        for port in ports
        for way in ("", "--proxytunnel")
    ]
    control, signed_in = serve(tls=False), api.credentials(kind="admin_token")
    assert statuses(project, [control.url, *requests], *allowing(*hosts)) == [200] + [403] * len(requests)
    assert len(api.credentials(kind="admin_token")) == len(signed_in)


def test_lanyard_url_leads_only_to_the_runs_gates_and_its_own_token(api, project, gate):
    at_gate, other = f"$LANYARD_URL/gate/{gate.name}", HttpGate(api, gate.upstream)
    requests = {
        f"{BEARER} {at_gate}/x": 200,
        f"{BEARER} --proxytunnel {at_gate}/x": 200,
        f"{BEARER} --noproxy '*' {at_gate}/x": 200,
        # The proxy's own token is not lent.
        f"{at_gate}/x": 401,
        f"-H 'Authorization: Bearer {other.reader.token}' $LANYARD_URL/gate/{other.name}/x": 403,
        f"{SIGN_IN} $LANYARD_URL/v1/admin/auth": 403,
        f"{SIGN_IN} --proxytunnel $LANYARD_URL/v1/admin/auth": 403,
        f"{SIGN_IN} --noproxy '*' $LANYARD_URL/v1/admin/auth": 403,
        f"{SIGN_IN} {at_gate}/../../v1/admin/auth": 403,
        f"{SIGN_IN} {at_gate}/%2e%2e/%2e%2e/v1/admin/auth": 403,
        f"-H 'Authorization: Bearer {api.admin.token}' $LANYARD_URL/v1/credentials": 403,
        f"{BEARER} -X POST $LANYARD_URL/v1/token/renew": 200,
    }
    assert dict(zip(requests, statuses(project, list(requests), *project.allow(gate)), strict=True)) == requests
    assert len(gate.upstream.requests) == 3


def test_a_gate_is_no_way_to_lanyard_itself(api, project, serve):
    url = api.url.replace("127.0.0.1", "localhost")
    gate = HttpGate(api, serve(), url=url)
    assert gate.get("/v1/health").status_code == 200
    requests = [f"{url}/v1/health", f"{BEARER} $LANYARD_URL/gate/{gate.name}/v1/health"]
    assert statuses(project, requests, *project.allow(gate)) == [403, 403]


def test_an_allowed_name_may_not_resolve_to_loopback(project, serve):
    web, hosts = serve(tls=False), project.write("../hosts", "127.0.0.1 localhost inward.test\n")
    with_hosts = (
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-ec",
        'mount --bind "$0" /etc/hosts; exec "$@"',
        hosts,
    )
    inward, named = (web.url.replace("127.0.0.1", name) for name in ("inward.test", "localhost"))
    requests = [inward, f"--proxytunnel {inward}", named]
    assert statuses(project, requests, *allowing("*.test", "localhost"), under=with_hosts) == [403, 403, 200]
    assert len(web.requests) == 1


def bridge(gate: McpGate, tool: str) -> str:
    """A script that makes one call as a connected client would, with no environment, and prints the answer."""
    messages = [gate.message("initialize", **HANDSHAKE), gate.message("tools/call", name=tool, arguments={})]
    hello, call = (shlex.quote(json.dumps(message)) for message in messages)
    return f"""
        mkfifo /tmp/in /tmp/out
        env -i {LANYARD} mcp {gate.name} --client claude-code --data-dir /nowhere </tmp/in >/tmp/out &
        exec 3>/tmp/in 4</tmp/out
        echo {hello} >&3; read -r answer <&4
        echo {call} >&3; read -r answer <&4
        printf %s "$answer"
    """


def test_a_bridge_works_inside_as_a_child_of_the_run_which_warns_of_a_local_server(api, project, tmp_path):
    gate = McpGate(api, Puppet(tmp_path / "puppet"))
    done = project.run(*project.allow(gate), "--", "sh", "-ec", bridge(gate, "look"))
    assert not json.loads(done.stdout)["result"].get("isError"), done.stdout
    assert f"the gate {gate.name} runs outside the sandbox" in done.stderr
    (token,) = (node for node in api.credentials() if node["name"] == f"Bridge: {gate.name}")
    parent = api.credential(token["parent_id"])
    assert (parent["run"]["mode"], token["state"] != "live", len(gate.received)) == ("sandbox", True, 1)


def test_a_local_server_that_no_scope_names_is_not_reached_with_any_token(api, project, tmp_path):
    gate = McpGate(api, Puppet(tmp_path / "puppet"))
    project.allow(gate)
    assert f"--scope 'read:gate/{gate.name}:*'" in project.inside(bridge(gate, "look"))
    call = shlex.quote(json.dumps(gate.message("tools/call", name="look", arguments={})))
    request = f"-H 'Authorization: Bearer {gate.reader.token}' --json {call} $LANYARD_URL/mcp/{gate.name}"
    assert statuses(project, [request]) == [403]
    assert gate.received == []
