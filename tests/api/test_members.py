"""A member gives only what they hold, and reaches only what hangs under them."""

import pytest

from support.callers import DATA, LOGS, unique
from support.events import subscribe
from support.people import add_member, add_person
from support.replies import ok, refused

READ, EDIT, NOTES = "read:gate/g:*", "edit:gate/g:*", "read:storage:notes"
SCOPES = (DATA, READ, EDIT, NOTES)
RULE = {"arguments": ["path"], "only": ["docs/**"]}
OTHER_RULE = {"arguments": ["size"], "at_most": 10}


@pytest.fixture
def me(api):
    return add_member(api, *SCOPES)


@pytest.fixture
def peer(api):
    return add_member(api, *SCOPES)


def test_nothing_wider_than_their_scopes(api, me):
    app = me.app(DATA)
    for request in [
        lambda: me.post("/v1/admin/apps", name="wide", scopes=[DATA, LOGS]),
        lambda: me.post("/v1/admin/apps", name="keys", scopes=["read:secret:*"]),
        lambda: me.put(app.path, scopes=[LOGS]),
        lambda: api.admin.put(app.path, scopes=[LOGS]),
        lambda: me.post("/v1/edit-tokens", gate="h"),
        lambda: me.post("/v1/edit-tokens", gate="h", read_only=True),
        lambda: me.post("/v1/grants", to=app.id, gate="h"),
        lambda: me.post("/v1/admin/launch-tokens", app_id=app.id, agent_name="a", allowed_scope=[READ]),
        lambda: me.post("/v1/storage-tokens", app_id=app.id, bucket="notes", perms=["read"]),
    ]:
        api.refuses(request, 403, "forbidden")


def test_an_edit_token_or_a_grant_reads_only_what_its_member_may(api):
    member = add_member(api, "read:gate/g:look", "edit:gate/g:fix", "read:gate/h:*")
    token = member.edit_token("g", tools=["fix"])
    assert token.claims["scope"] == ["read:gate/g:look", "edit:gate/g:fix"]
    assert member.edit_token("g", read_only=True).claims["scope"] == ["read:gate/g:look"]
    grant = ok(member.post("/v1/grants", to=member.app("read:gate/g:look").id, gate="g", tools=["fix"]), 201)
    assert api.credential(grant["id"])["scope"] == token.claims["scope"]
    api.refuses(lambda: member.post("/v1/edit-tokens", gate="g"), 403)
    api.refuses(lambda: member.post("/v1/edit-tokens", gate="g", tools=["fix", "drop"]), 403)
    assert add_member(api, "edit:gate/g:fix").edit_token("g", tools=["fix"]).claims["scope"] == ["edit:gate/g:fix"]


def test_their_rules_bind_all_under_them_at_once(api, me):
    api.switch(True)
    app = me.app(READ, EDIT)
    granted = app.agent(READ)
    ok(me.post("/v1/grants", to=granted.id, gate="g"), 201)
    holders = [app.agent(EDIT), me.edit_token("g"), granted, granted.delegate(api.app().agent(DATA), EDIT)]
    ok(api.admin.put(me.path, rules=[RULE]))
    for holder in holders:
        assert api.edit_check(holder.token, "g", tool="fix", arguments={"path": "docs/a"}) == "allowed"
        assert api.edit_check(holder.token, "g", tool="fix", arguments={"path": "src/a"}) == "rule_violation"
        explained = ok(me.post(f"/v1/credentials/{api.node_of(holder)['id']}/explain", scope="edit:gate/g:fix"))
        assert me.id in {rule["node_id"] for rule in explained["rules"]}


def test_no_launch_token_without_an_app_even_in_development(broker):
    api = broker.start("--dev")
    member, admin = add_member(api), add_person(api, "admin")
    body = {"agent_name": "a", "allowed_scope": [DATA]}
    for more in ({}, {"app_id": ""}):
        api.refuses(lambda more=more: member.post("/v1/admin/launch-tokens", **body, **more), 400)
    assert api.credential(ok(admin.post("/v1/admin/launch-tokens", **body), 201)["id"])["parent_id"] == admin.id


def test_storage_is_for_their_own_apps_buckets(api, me, peer):
    app, body = me.app(NOTES), {"bucket": "notes", "perms": ["read"]}
    token = ok(me.post("/v1/storage-tokens", app_id=app.id, **body), 201)
    assert api.credential(token["jti"])["parent_id"] == app.id
    theirs = peer.app(NOTES).id
    api.refuses(lambda: me.post("/v1/storage-tokens", user=theirs, **body), 403)
    api.refuses(lambda: me.post("/v1/storage-tokens", user=theirs, app_id=app.id, **body), 403)
    api.refuses(lambda: me.post("/v1/storage-tokens", app_id=app.id, owner=True, perms=["read"]), 403)
    api.refuses(lambda: me.post("/v1/storage-tokens", app_id=theirs, **body), 404)
    api.refuses(lambda: me.post("/v1/storage-tokens", **body), 400)


@pytest.mark.parametrize("whose", ["a member's", "the owner's"])
def test_anothers_app_or_agent_does_not_exist(api, me, peer, whose):
    app = peer.app(*SCOPES) if whose == "a member's" else api.app(*SCOPES)
    agent = app.agent(READ)
    node = f"/v1/credentials/{api.node_of(agent)['id']}"
    for request in [
        lambda: me.get(app.path),
        lambda: me.get(f"{app.path}/usage"),
        lambda: me.put(app.path, paused=True),
        lambda: me.post(f"{app.path}/preview", scopes=[DATA]),
        lambda: me.post(f"{app.path}/secret"),
        lambda: me.delete(app.path),
        lambda: me.post("/v1/admin/launch-tokens", app_id=app.id, agent_name="a", allowed_scope=[DATA]),
        lambda: me.post("/v1/grants", to=app.id, gate="g"),
        lambda: me.post("/v1/grants", to=agent.id, gate="g"),
        lambda: me.get(node),
        lambda: me.get(f"/v1/credentials/{peer.id}"),
        lambda: me.post(f"{node}/explain", scope=READ),
    ]:
        api.refuses(request, 404)


def test_each_person_has_app_names_of_their_own(api, me, peer):
    name = unique("Claude Code")
    apps = [owner.app(DATA, name=name) for owner in (api, peer, me)]
    assert [ok(api.admin.get(app.path)).get("person") for app in apps] == [None, peer.name, me.name]
    api.refuses(lambda: me.post("/v1/admin/apps", name=name, scopes=[DATA]), 409)


def test_lists_events_and_calls_show_nothing_of_anothers(api, me, peer):
    api.switch(True)
    task = unique("shared")
    with subscribe(me) as stream:
        apps = [owner.app(*SCOPES) for owner in (me, peer, api)]
        mine, *others = agents = [app.agent(EDIT, task_id=task) for app in apps]
        others[0].delegate(mine, EDIT)
        tokens = [peer.edit_token("g"), api.edit_token("g")]
        for holder in (*agents, *tokens):
            assert api.edit_check(holder.token, "g") == "allowed"
        ok(api.admin.put("/v1/secrets/not-for-members", value="a value of some length"))
        previewed = ok(me.post("/v1/revoke/preview", level="agent", target=mine.id))
        assert (previewed["count"], len(previewed["notes"])) == (1, 1)
        api.revoke("agent", mine.id)
        seen = [str(event.data) for event in stream.until(lambda event: event.data.get("level") == "agent")]

    filters = [{}, {"task_id": task}, {"app_id": apps[1].id}, {"person_id": peer.id}, {"agent_id": others[0].id}]
    for query in filters:
        seen += [str(ok(me.get(path, **query))) for path in ("/v1/credentials", "/v1/audit/events", "/v1/calls")]
        seen.append(str(ok(me.get("/v1/calls/new", after=0, **query))) if query in filters[:2] else "")
    seen += [str(ok(me.get("/v1/audit/events", agent="worker", names=True))), str(previewed)]
    seen += [str(ok(me.get("/v1/audit/events", actor=peer.name))), str(ok(me.get("/v1/admin/apps")))]
    seen += [str(ok(me.post("/v1/search", text=text))) for text in (task, "worker", "member")]
    seen += [str(ok(me.post("/v1/revoke/preview", level="task", target=task)))]
    seen += [str(ok(me.post("/v1/revoke/preview", level="all")))]
    seen = "\n".join(seen)
    assert mine.id in seen
    for trace in (peer.name, peer.id, "not-for-members", *(it.id for it in (*apps[1:], *others, *tokens))):
        assert trace not in seen

    assert ok(me.get("/v1/calls/summary"))["total"]["edits"] == 1
    assert ok(me.get("/v1/credentials"))["total"] == len(api.credentials(person_id=me.id))
    assert ok(me.get("/v1/audit/events"))["total"] == len(api.audit(person_id=me.id))
    (call,) = ok(api.admin.get("/v1/calls", agent_id=others[0].id))["calls"]
    assert (call["person"], call["allowed_by"]["actor"]) == (peer.name, peer.name)
    refused(me.get(f"/v1/calls/{call['id']}"), 404)


def test_inspect_knows_only_their_own(api, me, peer):
    app = peer.app(*SCOPES)
    storage = ok(peer.post("/v1/storage-tokens", app_id=app.id, bucket="notes", perms=["read"]), 201)["token"]
    opaque = peer.edit_token("g", format="opaque").token
    others = [app.agent(READ).token, app.client_secret, opaque, storage, peer.secret, api.admin_secret, api.admin.token]
    for token in others:
        found = ok(me.post("/v1/inspect", token=token))
        assert (found["kind"], found["credential"], found["revoke_as"], found["claims"]) == (
            "unknown",
            None,
            None,
            None,
        )
        assert not any(gate["read"]["tools"] for gate in found["gates"])
    mine = me.edit_token("g")
    found = ok(me.post("/v1/inspect", token=" ".join([*others, mine.token])))
    assert (found["credential"]["id"], found["fault"], found.get("others")) == (mine.id, None, None)
    assert ok(add_person(api, "auditor").post("/v1/inspect", token=api.admin_secret))["kind"] == "unknown"


def test_they_revoke_only_their_own(api, me, peer):
    app = peer.app()
    theirs, mine = app.agent(DATA), me.agent(DATA)
    for level, target in [
        *(("agent", theirs.id), ("chain", theirs.id), ("app", app.id), ("app", "app-none")),
        *(("token", target) for target in (theirs.jti, app.id, peer.id, peer.jti, api.admin.jti, api.edit_token().id)),
    ]:
        for path in ("/v1/revoke", "/v1/revoke/preview"):
            with api.unchanged():
                refused(me.post(path, level=level, target=target), 403, "forbidden")
    assert me.revoke("token", mine.jti) == 1


def test_their_task_is_closed_for_all_their_apps_and_no_other(api, me, peer):
    task, their_app = unique("task"), peer.app()
    mine, theirs = me.agent(DATA, task_id=task), their_app.agent(DATA, task_id=task)
    assert me.revoke("task", task) == 1
    assert (mine.is_valid(), theirs.is_valid()) == (False, True)
    refused(me.app().launch_token(DATA).ask_to_register(DATA, task_id=task), 403, "forbidden")
    assert their_app.agent(DATA, task_id=task).is_valid()
    assert api.app().agent(DATA, task_id=task).is_valid()


def test_their_all_ends_only_their_own(api, me, peer):
    app = me.app()
    mine = [app.agent(DATA), me.edit_token("g"), app]
    others = [peer.agent(DATA), peer.edit_token("g"), api.edit_token(), peer, me]
    assert me.revoke("all") == 3
    assert [caller.is_valid() for caller in mine + others] == [False] * 3 + [True] * 5
    assert app.log_in().is_valid()


def test_an_admins_pause_stands(api, me):
    app = me.app()
    ok(me.put(app.path, paused=True))
    ok(me.put(app.path, paused=False))
    assert ok(api.admin.put(app.path, paused=True))["paused_by_admin"]
    ok(me.put(app.path, paused=True))
    assert "an admin paused" in api.refuses(lambda: me.put(app.path, paused=False), 403)
    assert "have an admin resume it" in refused(app.ask_to_log_in(), 403)
    ok(me.post(f"{app.path}/secret"), 201)
    assert ok(me.put(app.path, token_ttl=60))["paused"]

    ok(api.admin.put(app.path, paused=False))
    ok(me.put(app.path, paused=True))
    ok(me.put(app.path, paused=False))


@pytest.mark.parametrize(
    ("limit", "lifted"), [({"paused": True}, {"paused": False}), ({"rules": [RULE]}, {"rules": []})]
)
def test_an_admins_limit_cannot_be_shed_by_removing_the_app(api, me, limit, lifted):
    app = me.app()
    ok(api.admin.put(app.path, **limit))
    assert "a member cannot remove it" in api.refuses(lambda: me.delete(app.path), 403)
    ok(api.admin.put(app.path, **lifted))
    ok(me.put(app.path, **limit))
    ok(me.delete(app.path))


def test_an_admins_rules_stand(api, me):
    app = me.app()
    assert ok(api.admin.put(app.path, rules=[RULE]))["admin_rules"] == [RULE]
    for rules in ([], None, [OTHER_RULE], [RULE | {"only": ["**"]}], [RULE | {"tools": ["unused"]}]):
        assert "an admin set rules" in api.refuses(lambda rules=rules: me.put(app.path, rules=rules), 403)
    ok(me.put(app.path, rules=[OTHER_RULE, RULE]))
    ok(me.put(app.path, rules=[RULE]))
    ok(api.admin.put(app.path, rules=[]))
    ok(me.put(app.path, rules=[]))


@pytest.mark.parametrize("role", ["member", "auditor"])
def test_anyone_turns_the_main_switch_off_and_only_an_admin_on(api, me, role):
    person = me if role == "member" else add_person(api, role)
    api.switch(True)
    api.refuses(lambda: person.put("/v1/remediation", enabled=True, gates=["g"]), 403)
    ok(person.put("/v1/remediation", enabled=False))
    assert not api.is_switch_on()
    api.refuses(lambda: person.put("/v1/remediation", enabled=True), 403)


def test_their_agents_edit_only_while_both_switches_are_on(api, me, peer):
    agent, theirs = me.agent(EDIT), peer.agent(EDIT)
    granted = me.agent(READ)
    ok(api.admin.post("/v1/grants", to=granted.id, gate="g"), 201)
    mine = [agent, granted, me.edit_token("g"), agent.delegate(theirs, EDIT), theirs.delegate(agent, EDIT)]

    def verdicts():
        return {api.edit_check(holder.token, "g") for holder in mine}

    api.switch(False)
    assert me.own_switch(True) == {"enabled": True}
    assert verdicts() == {"remediation_disabled"}
    api.switch(True)
    assert verdicts() == {"allowed"}
    me.own_switch(False)
    assert verdicts() == {"remediation_disabled"}
    assert (api.edit_check(theirs.token, "g"), api.is_switch_on()) == ("allowed", True)
    me.own_switch(True, gates=["h"])
    assert verdicts() == {"remediation_disabled"}
    me.own_switch(True, gates=["g"], for_seconds=600)
    assert verdicts() == {"allowed"}

    for name in (peer.name, "nobody"):
        refused(me.get(f"/v1/people/{name}/remediation"), 403)
        refused(me.put(f"/v1/people/{name}/remediation", enabled=False), 403)
    assert ok(api.admin.get(f"{peer.path}/remediation")) == {"enabled": True}


def test_a_file_key_opens_only_their_own_files(api, me, peer):
    mine = ok(me.post("/v1/file-keys"))
    assert ok(me.post("/v1/file-keys", nonce=mine["nonce"])) == mine
    for other in (peer, api.admin):
        refused(me.post("/v1/file-keys", nonce=ok(other.post("/v1/file-keys"))["nonce"]), 403)


def test_a_member_at_their_limit_can_still_sign_in_and_revoke(broker):
    api = broker.start(LANYARD_MAX_APP_CREDENTIALS="5")
    member = add_member(api, READ, EDIT)
    for _ in range(4):
        member.edit_token("g")
    assert "limit of 5" in api.refuses(lambda: member.post("/v1/edit-tokens", gate="g"), 429)
    assert member.log_in().revoke("all") == 4
    member.edit_token("g")


def test_signing_in_as_their_app_shows_them_no_other_app(api, me, peer):
    app, other = me.app(), peer.app()
    agent = app.agent(DATA)
    other.agent(DATA).delegate(agent, DATA)
    assert api.revoke("agent", agent.claims["sub"]) == 2
    assert api.last_event(event_type="token_revoked")["other_app_ids"] == [other.id]
    for caller in (me, app):
        (event,) = ok(caller.get("/v1/audit/events", event_type="token_revoked"))["events"]
        assert "other_app_ids" not in event
