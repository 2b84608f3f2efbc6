"""Tasks, and the methods of extensions that Lanyard does not know."""

import pytest

from gates.client import OLDER
from gates.puppet import STATELESS
from support.replies import ok
from support.waiting import wait_for

EXTENSIONS = {"extensions": {"io.modelcontextprotocol/tasks": {}}}
WORKING = {"taskId": "t1", "status": "working"}

both_generations = pytest.mark.parametrize("version", [OLDER, STATELESS])


@pytest.fixture
def puppet(puppet):
    tasks = {"tasks/get": WORKING, "tasks/cancel": {}, "tasks/update": {}, "tasks/result": {"content": []}}
    listed = {"tasks/list": {"tasks": [WORKING, WORKING | {"taskId": "t2"}]}}
    puppet.script(results=tasks | listed | {"vendor/wipe": {"wiped": True}})
    return puppet


def start_task(client, tool: str = "look", task_id: str = "t1") -> dict:
    asked = {} if client.version == STATELESS else {"task": {"ttl": 60_000}}
    return client.result("tools/call", name=tool, arguments={"do": "start_task", "task_id": task_id}, **asked)


@both_generations
@pytest.mark.parametrize("sessions", ["shared", "own"])
def test_a_task_is_followed_by_the_client_that_started_it_and_by_no_other(mcp, puppet, join, version, sessions):
    puppet.script(version=version)
    mcp.save(sessions=sessions)
    narrow = mcp.agent(mcp.scope("read", "look"))
    client, other = (join(mcp, caller, version=version, can=EXTENSIONS) for caller in (narrow, mcp.reader))
    started = start_task(client)
    assert started.get("task", started).items() >= WORKING.items()
    for method in ("tasks/get", "tasks/cancel", "tasks/update"):
        assert "no task" in other.request(method, taskId="t1")["error"]["message"]
        assert puppet.messages(method) == []
        assert "result" in client.request(method, taskId="t1")


def test_a_shared_servers_tasks_are_listed_to_their_owners(mcp, puppet, join):
    first, second = join(mcp), join(mcp, mcp.agent())
    start_task(first)
    start_task(second, task_id="t2")
    assert puppet.messages("tools/call")[0]["params"]["task"] == {"ttl": 60_000}
    assert [[task["taskId"] for task in client.result("tasks/list")["tasks"]] for client in (first, second)] == [
        ["t1"],
        ["t2"],
    ]
    assert first.result("tasks/result", taskId="t1") == {"content": []}


@both_generations
@pytest.mark.parametrize("ending", ["switch off", "token revoked"])
def test_an_edits_task_is_cancelled_when_its_authority_ends(api, mcp, puppet, join, version, ending):
    puppet.script(version=version)
    edit = mcp.edit_token()
    client = join(mcp, edit, version=version, can=EXTENSIONS)
    start_task(client, "change")
    assert puppet.messages("tasks/cancel") == []
    api.switch(False) if ending == "switch off" else api.revoke("token", edit.id)
    (cancellation,) = wait_for(lambda: puppet.messages("tasks/cancel"), "the cancellation")
    assert cancellation["params"]["taskId"] == "t1"
    assert "error" in client.request("tasks/update", taskId="t1", inputResponses={})
    assert puppet.messages("tasks/update") == []


@pytest.mark.parametrize(("method", "member"), [("tasks/update", "inputResponses"), ("vendor/wipe", "keep")])
def test_neither_writes_the_blanking_back(mcp, puppet, join, secret, method, member):
    client = join(mcp, mcp.edit_token())
    start_task(client, "change")
    seen = client.call("look", text=secret.value).ok()
    response = client.request(method, taskId="t1", **{member: {"a": {"content": seen}}})
    assert "destroy the real value" in response["error"]["message"]
    assert puppet.messages(method) == []


@pytest.mark.parametrize("method", ["vendor/wipe", "Tools/Call", "notifications/vendor/wipe"])
def test_an_unknown_method_is_mutating(api, mcp, puppet, method):
    def send(caller) -> int:
        """Gives how many of them the server has had."""
        message = mcp.message(method, name="change", _meta={"trace": "a"})
        if method.startswith("notifications/"):
            del message["id"]
        assert api.http.post(mcp.endpoint, json=message, headers=caller.headers).is_success
        mcp.call("look", mcp.reader)
        return len(puppet.messages(method))

    edit = mcp.edit_token(tools=[method])
    assert [send(caller) for caller in (mcp.reader, mcp.edit_token(tools=["change"]), edit)] == [0, 0, 1]
    (params,) = (message["params"] for message in puppet.messages(method))
    assert (params["name"], params["_meta"]["trace"]) == ("change", "a")
    lines = ok(api.admin.get("/v1/calls", gate=mcp.name, tool=method))["calls"]
    assert [(line["mutating"], line["reason"]) for line in lines] == [(True, None), *[(True, "no_edit_scope")] * 2]

    api.switch(False)
    assert send(edit) == 1
    api.switch(True)
    mcp.save(unknown_methods=False)
    assert send(edit) == 1


def test_an_extensions_capability_and_result_come_through(mcp, puppet, join):
    capabilities = {"tools": {}, "experimental": {"vendor": {"wipe": True}}, "extensions": {"vendor/ui": {}}}
    puppet.script(capabilities=capabilities)
    client = join(mcp, mcp.edit_token())
    assert (client.hello["capabilities"], client.result("vendor/wipe")) == (capabilities, {"wiped": True})


def test_a_person_is_shown_all_that_goes_with_an_edit(api, mcp, join):
    mcp.save(ask=True)
    join(mcp).start("tools/call", name="change", arguments={}, task={"ttl": 5}, _meta={"force": True})
    (request,) = wait_for(lambda: mcp.requests, "the request")
    assert all(text in str(request) for text in ('{"ttl":5}', '{"force":true}'))
    ok(api.admin.post(f"/v1/requests/{request['id']}", decision="deny"))


def test_a_kept_request_allows_nothing_that_the_person_was_not_shown(api, mcp, puppet, join):
    mcp.save(ask=True, keep_requests=60)
    client = join(mcp)
    given_up = client.start("tools/call", name="change", arguments={}, _meta={"try": 1})
    (request,) = wait_for(lambda: mcp.requests, "the request")
    client.write(method="notifications/cancelled", params={"requestId": given_up.id})
    wait_for(lambda: ok(api.admin.get("/v1/calls", gate=mcp.name, outcome="cancelled"))["calls"], "it to be kept")
    ok(api.admin.post(f"/v1/requests/{request['id']}", decision="allow"))

    client.start("tools/call", name="change", arguments={}, task={})
    wait_for(lambda: mcp.requests, "another request")
    client.result("tools/call", name="change", arguments={}, _meta={"try": 2, "force": True})
    (call,) = puppet.messages("tools/call")
    assert call["params"] == {"name": "change", "arguments": {}, "_meta": {"progressToken": call["id"]}}
