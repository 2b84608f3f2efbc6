"""An answer can carry rules, and a waiting request suggests some."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from gates.gate import ALLOWED, HttpGate
from gates.test_approvals import answer, ask
from gates.test_git import Host
from gates.vault import store
from support.replies import ok
from support.waiting import PATIENCE, wait_for

IN_DOCS = [{"arguments": ["path"], "only": ["/srv/docs/**"]}]


@pytest.fixture
def gate(gate):
    gate.save(ask=True)
    return gate


def suggestion(gate, **arguments) -> dict | None:
    outcome, request = ask(gate, **arguments)
    ok(answer(gate, request, "deny"))
    assert outcome() == "approval_denied"
    return request.get("similar")


def test_the_approval_holds_the_rules_and_any_other_call_asks_again(api, gate):
    first, request = ask(gate, path="/srv/docs/a.md", content="/etc/passwd")
    like_it, _ = ask(gate, path="/srv/docs/api/b.md")
    unlike, other = ask(gate, path="/srv/docs-old/a.md")
    assert request["similar"] == {"rules": IN_DOCS, "description": 'path is under "/srv/docs"'}

    approval = ok(answer(gate, request, "allow", for_seconds=300, rules=request["similar"]["rules"]))["node_id"]
    assert (first(), like_it()) == (ALLOWED, ALLOWED)
    assert [waiting["id"] for waiting in gate.requests] == [other["id"]]
    ok(answer(gate, other, "deny", rules=IN_DOCS))
    assert unlike() == "approval_denied"
    assert gate.verdict(gate.CHANGE, gate.reader, path="/srv/docs/c.md") == ALLOWED
    assert gate.verdict(gate.LOOK, gate.reader, path="/elsewhere") == ALLOWED
    assert suggestion(gate, path="/srv/docs/../secret") is None
    assert suggestion(gate, tool=gate.OTHER, path="/srv/docs/a.md")["rules"] == IN_DOCS

    node = api.credential(approval)
    assert (node["rules"], node["uses"], len(gate.received)) == (IN_DOCS, 3, 4)
    assert "/srv/docs/**" in api.last_event(node_id=approval, event_type="approval_granted")["detail"]


def test_the_call_that_waits_is_held_to_the_answers_rules_too(gate):
    outcome, request = ask(gate, path="/srv/src/a")
    ok(answer(gate, request, "allow", for_seconds=300, rules=IN_DOCS))
    assert (outcome(), gate.received) == ("rule_violation", [])


def test_a_bad_answer_leaves_the_request_waiting(api, http):
    http.save(ask=True)
    outcome, request = ask(http, path="/srv/docs/a")
    for bad in ({"rules": IN_DOCS}, {"for_seconds": 60, "rules": [{}]}, {"for_seconds": 60, "rule": IN_DOCS}):
        assert "rules" in api.refuses(lambda bad=bad: answer(http, request, "allow", **bad), 400)
    ok(answer(http, request, "allow"))
    assert outcome() == ALLOWED


def test_nothing_is_suggested_that_holds_a_secret_or_that_the_call_would_break(api, mcp, tmp_path):
    secret = store(api)
    mcp.save(ask=True, env={"KEY": f"{{{{secret:{secret.name}}}}}"})
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "real")
    assert suggestion(mcp, path=f"{tmp_path}/real/a") is not None
    for arguments in ({"amount": 5}, {"path": f"/srv/{secret.value}/a"}, {"path": f"{tmp_path}/link/a"}):
        assert suggestion(mcp, **arguments) is None, arguments


def test_a_kept_request_keeps_its_suggestion_over_a_restart(broker, web):
    gate = HttpGate(broker.start(), web, ask=True, keep_requests=600)
    gate.api.switch(True)
    with gate.given_up(gate.CHANGE, gate.reader, path="/srv/docs/a"):
        wait_for(lambda: gate.requests, "the request")
    wait_for(lambda: gate.api.audit(event_type="approval_kept"), "it to be kept")
    broker.stop()
    gate.api = broker.start()
    gate.api.switch(True)
    (request,) = gate.requests
    ok(answer(gate, request, "allow", for_seconds=300, rules=request["similar"]["rules"]))
    assert gate.verdict(gate.CHANGE, gate.reader, path="/srv/docs/b") == ALLOWED
    assert suggestion(gate, path="/srv/b")["description"] == 'path is under "/srv"'


def test_a_push_is_like_others_to_its_branch(api, web, tmp_path):
    host = Host(api, web, tmp_path)
    gate, agent = host.gate, host.gate.reader
    gate.save(ask=True)
    with ThreadPoolExecutor() as pool:
        pushed = pool.submit(host.push, agent, "main:agent/fix")
        (request,) = wait_for(lambda: gate.requests, "the request")
        ok(answer(gate, request, "allow", for_seconds=300, rules=request["similar"]["rules"]))
        assert pushed.result(PATIENCE) is None
    gate.save(ask=False)
    host.commit(b"three")
    for words in (["main"], [":agent/fix"], ["-o", "repo.private=false", "main:agent/fix"]):
        assert "rule_violation" in host.push(agent, *words)
    assert host.push(agent, "main:agent/fix") is None
