"""A server's questions to its client: elicitation, sampling and roots, between either generation and either."""

import json
from itertools import product

import pytest

from gates.client import META, OLDER
from gates.gate import McpGate
from gates.puppet import STATELESS
from support.mcp_clients import ToolResult
from support.mcp_servers import filesystem
from support.replies import ok
from support.waiting import PATIENCE, wait_for

ELICIT, SAMPLE, ROOTS = "elicitation/create", "sampling/createMessage", "roots/list"
ACCEPTED = {"action": "accept", "content": {"region": "north"}}


@pytest.fixture(params=product([OLDER, STATELESS], repeat=2), ids=lambda pair: "client {} server {}".format(*pair))
def version(request, puppet):
    """The client's revision, with the puppet set to the server's."""
    client, server = request.param
    puppet.script(version=server)
    return client


def ask(client, method: str, tool: str = "look", token: str | None = None, **params) -> ToolResult:
    """The result's text is the response that the server got, as JSON."""
    return client.call(tool, do="ask", method=method, params=params, **{"token": token} if token else {})


def answer_in(result: ToolResult) -> dict | None:
    """None if the question was turned down, in whichever way the two revisions have for that."""
    return None if result.is_error else json.loads(result.text).get("result")


def told_of_client(puppet) -> dict:
    """The capabilities that the server was told its client has."""
    stateless = puppet.messages("tools/call")[-1]["params"]["_meta"].get(f"{META}clientCapabilities")
    return puppet.messages("initialize")[-1]["params"]["capabilities"] if stateless is None else stateless


def test_a_question_reaches_the_client_blanked_and_its_answer_comes_back(own, join, version, secret):
    client = join(own, version=version)
    client.answer = lambda _: ACCEPTED
    assert answer_in(ask(client, ELICIT, message=f"Use {secret.value}?")) == ACCEPTED
    (question,) = client.questions
    assert (question["method"], question["params"]) == (ELICIT, {"message": f"Use {secret.blanked}?"})


def test_an_edit_that_asks_is_one_use_and_its_question_is_recorded(api, own, join, version):
    client, edit = join(own, version=version), own.edit_token(max_uses=1)
    client.answer = lambda _: ACCEPTED
    assert answer_in(ask(client, ELICIT, "change", edit.token, message="Sure?")) == ACCEPTED
    assert api.credential(edit.id)["uses"] == 1
    lines = {line["tool"]: line for line in ok(api.admin.get("/v1/calls", gate=own.name))["calls"]}
    assert {tool: line["outcome"] for tool, line in lines.items()} == {"change": "ok", ELICIT: "ok"}
    assert (lines[ELICIT]["arguments"], lines[ELICIT]["agent_id"]) == ({"message": "Sure?"}, own.reader.id)


@pytest.mark.parametrize("is_allowed", [True, False])
def test_sampling_passes_only_where_the_gate_allows_it(api, own, puppet, join, version, is_allowed):
    own.save(sampling=is_allowed)
    client = join(own, version=version)
    client.answer = lambda _: {"model": "scripted"}
    assert answer_in(ask(client, SAMPLE, maxTokens=1)) == ({"model": "scripted"} if is_allowed else None)
    assert (len(client.questions), "sampling" in told_of_client(puppet)) == (is_allowed, is_allowed)
    reasons = [line["reason"] for line in ok(api.admin.get("/v1/calls", gate=own.name))["calls"]]
    assert ("insufficient_scope" in reasons) != is_allowed


def test_only_roots_inside_the_gates_folders_are_passed_on(own, join, version, tmp_path):
    (tmp_path / "in/project").mkdir(parents=True)
    (tmp_path / "in/link").symlink_to(tmp_path)
    own.save(folders=[str(tmp_path / "in")])
    paths = ["in/project", "", "in2", "in/..", "in/link"]
    roots = [{"uri": f"{tmp_path.as_uri()}/{path}", "name": path} for path in paths]
    client = join(own, version=version)
    client.answer = lambda _: {"roots": roots}
    assert answer_in(ask(client, ROOTS)) == {"roots": roots[:1]}


def test_with_no_folders_the_client_is_not_asked_for_roots(own, puppet, join, version):
    client = join(own, version=version)
    assert answer_in(ask(client, ROOTS)) in (None, {"roots": []})
    assert (client.questions, "roots" in told_of_client(puppet)) == ([], False)


def test_roots_that_nobody_asked_for_are_bounded_too(mcp, puppet, join):
    puppet.script(version=STATELESS)
    unasked = {"question": {"roots": [{"uri": "file:///"}]}}
    join(mcp, version=STATELESS).result("tools/call", name="look", inputResponses=unasked)
    assert puppet.messages("tools/call")[0]["params"]["inputResponses"] == {"question": {"roots": []}}


@pytest.mark.slow
def test_the_published_filesystem_server_follows_roots_only_inside_the_folders(api, join, tmp_path):
    for folder in ("given", "in/project", "outside"):
        (tmp_path / folder).mkdir(parents=True)
    gate = McpGate(api, command=filesystem(tmp_path / "given"), sessions="own", folders=[str(tmp_path / "in")])
    client = join(gate)
    client.answer = lambda _: {"roots": [{"uri": (tmp_path / name).as_uri()} for name in ("outside", "in/project")]}
    wait_for(lambda: client.questions, "the server to ask at its start")
    client.write(method="notifications/roots/list_changed")

    def served() -> list[str]:
        return client.call("list_allowed_directories").ok().splitlines()[1:]

    wait_for(lambda: served() == [str(tmp_path / "in/project")], "the root to replace the folder")


@pytest.mark.parametrize("client_version", [OLDER, STATELESS])
def test_a_shared_server_can_ask_none_of_its_callers(mcp, join, client_version):
    asker, other = join(mcp, version=client_version), join(mcp, mcp.agent())
    assert "`sessions`" in json.loads(ask(asker, ELICIT).ok())["error"]["message"]
    assert asker.questions == other.questions == []


def test_a_client_is_not_asked_what_it_cannot_answer(own, join):
    client = join(own, can={})
    assert (answer_in(ask(client, ELICIT)), client.questions) == (None, [])


def test_an_answer_may_not_hold_the_clients_token(own, puppet, join, version):
    client = join(own, version=version)
    client.answer = lambda _: {"action": "accept", "content": {"token": own.reader.token}}
    response = client.request("tools/call", name="look", arguments={"do": "ask", "method": ELICIT, "params": {}})
    assert "token" in json.dumps(response)
    assert own.reader.token not in puppet.journal


def test_an_answer_may_not_write_the_blanking_back(own, puppet, join, version, secret):
    client = join(own, version=version)
    client.answer = lambda question: {"action": "accept", "content": question["params"]}
    arguments = {"do": "ask", "method": ELICIT, "params": {"default": secret.value}, "token": own.edit_token().token}
    assert "destroy the real value" in json.dumps(client.request("tools/call", name="change", arguments=arguments))
    assert secret.blanked not in puppet.journal


def test_the_switch_going_off_withdraws_an_edits_question(api, own, puppet, join):
    client = join(own, own.edit_token())
    client.answer = lambda _: None
    call = client.start("tools/call", name="change", arguments={"do": "ask", "method": ELICIT, "params": {}})
    (question,) = wait_for(lambda: client.questions, "the question")
    api.switch(False)
    assert "[remediation_disabled]" in ToolResult(call.result(PATIENCE)["result"]).failed()
    assert client.wait_for("cancelled") == [{"requestId": question["id"]}]
    client.write(id=question["id"], result=ACCEPTED)
    client.call("look").ok()
    assert ["error" in answer for answer in wait_for(lambda: puppet.messages(None), "the gate's answer")] == [True]


@pytest.mark.parametrize("server", [OLDER, STATELESS])
def test_a_retry_is_good_for_its_own_client_while_its_call_is_allowed(api, own, puppet, join, server):
    puppet.script(version=server)
    edit = own.edit_token()
    client, other = join(own, edit, version=STATELESS), join(own, version=STATELESS)
    call = {"name": "change", "arguments": {"do": "ask", "method": ELICIT, "params": {}}}
    asked = client.start("tools/call", **call).result(PATIENCE)["result"]
    retry = {"requestState": asked["requestState"], "inputResponses": dict.fromkeys(asked["inputRequests"], ACCEPTED)}
    assert "has ended" in other.request("tools/call", **call, **retry)["error"]["message"]

    api.switch(False)
    wait_for(lambda: ok(api.admin.get("/v1/calls", gate=own.name, tool="change"))["calls"][-1]["reason"], "the cut")
    assert "[remediation_disabled]" in ToolResult(client.result("tools/call", **call, **retry)).failed()
    assert "north" not in puppet.journal


@pytest.mark.slow
def test_the_wait_for_a_person_does_not_count_against_the_timeout(own, join):
    own.save(timeout=1)
    client = join(own)
    client.answer = lambda _: None
    call = client.start("tools/call", name="look", arguments={"do": "ask", "method": ELICIT, "params": {}})
    (question,) = wait_for(lambda: client.questions, "the question")
    with pytest.raises(TimeoutError):
        call.result(2.5)
    client.write(id=question["id"], result=ACCEPTED)
    assert answer_in(ToolResult(call.result(PATIENCE)["result"])) == ACCEPTED
