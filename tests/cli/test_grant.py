"""`lanyard grant`, the switch for chosen gates, and allowing calls like one that waits."""

import pytest

from cli.shell import MISUSED, REFUSED, rows
from gates.gate import ALLOWED, HttpGate
from gates.web import WebServer
from support.callers import unique
from support.waiting import PATIENCE, wait_for


@pytest.fixture
def gate(api):
    api.switch(True)
    with WebServer() as web:
        yield HttpGate(api, web)


def test_a_grant_to_an_app_by_its_name(api, gate, lanyard):
    name = unique("my app")
    app = api.app(gate.scope("read"), name=name)
    agent = app.agent(gate.scope("read"))
    flags = ["--tool", "POST /change", "--only", "path=/srv/docs/**", "--max-uses", "2", "--label", "docs"]
    made = lanyard("grant", gate.name, "--to", name, *flags)
    assert f"For 15m every agent of {name} may call POST /change at {gate.name}." in made.stderr
    assert "may only be /srv/docs/**" in made.stderr
    assert [gate.verdict(gate.CHANGE, agent, path=path) for path in ("/srv/docs/a", "/a")] == [
        ALLOWED,
        "rule_violation",
    ]

    grant = made.stdout.strip()
    (line,) = (line for line in lanyard("chain").stdout.splitlines() if f"id {grant}" in line)
    assert line.startswith('grant "docs"')
    assert f"to {app.id}  used 1 of 2" in line
    lanyard("revoke", "token", grant, "--yes")
    assert gate.verdict(gate.CHANGE, agent, path="/srv/docs/a") == "no_edit_scope"


def test_a_grant_to_an_agent_by_either_id(api, gate, lanyard):
    node = api.node_of(gate.reader)["id"]
    for to in (gate.reader.id, node):
        made = lanyard.json("grant", gate.name, "--to", to, "--ttl", "1m")
        assert (made["expires_in"], api.credential(made["id"])["granted_to"]) == (60, node)
    assert rows(lanyard("explain", node, gate.scope("edit", gate.CHANGE)).stdout)["By grant"] == made["id"]


def test_an_apps_chain_has_what_was_granted_to_it_and_delegated_from_that(api, gate, lanyard):
    app, other = api.app(gate.scope("read")), api.app(gate.scope("read"))
    agent, label = app.agent(gate.scope("read")), unique("label")
    made = [lanyard.json("grant", gate.name, "--to", to.id, "--label", label)["id"] for to in (app, agent, other)]
    delegate = api.node_of(agent.delegate(other.agent(gate.scope("read")), gate.scope("edit")))

    def shown(*flags: str) -> list[str]:
        return [node["id"] for node in lanyard.json("chain", "--app", app.id, *flags)["credentials"]]

    ids = shown()
    assert ([id for id in ids if id in made], len(ids)) == (made[:2], len(set(ids)))
    assert ids.index(delegate["parent_id"]) < ids.index(delegate["id"])
    assert sorted(id for id in shown("--search", label) if id in made) == sorted(made[:2])


def test_nothing_is_granted_to_what_cannot_hold_it(api, gate, lanyard):
    token, agent = gate.edit_token(), gate.reader
    with api.unchanged_but_for_sign_ins():
        for to, code in [("nobody", REFUSED), ("", REFUSED), (token.id, REFUSED), (agent.token, MISUSED)]:
            assert agent.token not in lanyard("grant", gate.name, "--to", to, code=code).stderr


def test_it_says_what_would_make_a_grant_do_less_than_expected(api, gate, lanyard):
    api.switch(True, gates=["another"])
    said = lanyard("grant", gate.name, "--to", api.app().id, "--never", "*=**/.env").stderr
    for words in ("do not bind its holder's reads", "holds no scope at", f"Remediation is off for {gate.name}"):
        assert words in said


def test_revoking_an_agent_offers_to_end_its_apps_grants(api, gate, lanyard):
    app = api.app(gate.scope("read"))
    first, second, third = (app.agent(gate.scope("read")) for _ in range(3))
    grant, others = (lanyard.json("grant", gate.name, "--to", to)["id"] for to in (app.id, gate.reader.id))
    second.delegate(gate.reader, gate.scope("edit"))
    assert "Its app keeps 1 grant" in lanyard("revoke", "agent", first.id, "--yes").stderr
    assert gate.verdict(gate.CHANGE, third) == ALLOWED

    lanyard("revoke", "app", app.id, "--end-grants", "--yes", code=MISUSED)
    assert lanyard.json("revoke", "agent", second.id, "--end-grants", "--dry-run")["count"] == 3
    assert lanyard.json("revoke", "agent", second.id, "--end-grants", "--yes")["count"] == 3
    assert gate.verdict(gate.CHANGE, third) == "no_edit_scope"
    assert [api.credential(node)["state"] for node in (grant, others)] == ["revoked", "live"]


def test_the_switch_for_chosen_gates(api, gate, lanyard):
    turned = lanyard("remediation", "on", "--gate", gate.name, "--gate", "typo")
    assert turned.stdout == f"Remediation is on only at {gate.name}, typo, with no time limit.\n"
    assert turned.stderr.startswith("warning: no gate is named typo")
    assert lanyard.json("remediation", "status")["gates"] == [gate.name, "typo"]
    assert "Remediation is off for other" in lanyard("token", "edit", "other").stderr
    assert lanyard.json("remediation", "on") == {"enabled": True}


def test_allowing_calls_like_one_that_waits(gate, lanyard):
    gate.save(ask=True)

    def ask(**arguments):
        call = gate.start(gate.CHANGE, gate.reader, **arguments)
        return call, wait_for(lambda: gate.requests, "the request")[0]["id"]

    call, request = ask(path="/srv/docs/a")
    assert 'path is under "/srv/docs"' in lanyard("request", "show", request).stdout
    for flags in (["--like-this"], ["--only", "path=/srv/**"]):
        lanyard("request", "allow", request, *flags, code=MISUSED)
    assert "/srv/docs/**" in lanyard("request", "allow", request, "--for", "5m", "--like-this").stderr
    assert call.result(PATIENCE).code == gate.verdict(gate.CHANGE, gate.reader, path="/srv/docs/b") == ALLOWED

    call, request = ask(amount=5)
    lanyard("request", "allow", request, "--for", "5m", "--like-this", code=REFUSED)
    lanyard("request", "allow", request, "--for", "5m", "--at-most", "amount=10")
    assert call.result(PATIENCE).code == gate.verdict(gate.CHANGE, gate.reader, amount=10) == ALLOWED
