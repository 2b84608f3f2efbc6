"""Adding, changing and removing people, and what the trail says of them."""

import pytest

from support.callers import CUSTOMERS, DATA, LOGS, ORDERS, unique
from support.events import subscribe
from support.people import add_member, add_person
from support.replies import ok, refused

READ, EDIT = "read:gate/g:*", "edit:gate/g:*"
RULE = {"arguments": ["path"], "only": ["docs/**"]}


def live(api) -> set[str]:
    return {node["id"] for node in api.credentials(state="live")}


def test_a_person_signs_in_with_a_secret_that_is_shown_once(api):
    member = add_member(api, DATA, rules=[RULE])
    shown = ok(api.admin.get(member.path))
    assert (shown["role"], shown["scopes"], shown["rules"]) == ("member", [DATA], [RULE])
    assert (shown["remediation"], shown["has_secret"]) == ({"enabled": True}, True)
    assert shown in ok(api.admin.get("/v1/people"))["people"]
    assert ok(member.get("/v1/admin/broker"))["person"] == shown
    assert "person" not in ok(api.admin.get("/v1/admin/broker"))
    assert member.claims["sub"] == f"person:{member.name}"
    for path in ("/v1/people", member.path, "/v1/credentials", "/v1/audit/events"):
        assert member.secret not in api.admin.get(path).text
    found = ok(api.admin.post("/v1/inspect", token=f"SECRET={member.secret}"))
    assert (found["kind"], found["fault"], found["credential"]["id"]) == ("admin_secret", None, member.id)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ({"role": "member"}, "scopes is missing"),
        ({"role": "member", "scopes": []}, "scopes"),
        ({"role": "member", "scopes": ["admin:revoke:*"]}, "cannot hold"),
        ({"role": "member", "scopes": ["app:agents:*"]}, "cannot hold"),
        ({"role": "member", "scopes": ["*:*:*"]}, "cannot hold"),
        ({"role": "member", "scopes": [DATA], "rule": [RULE]}, "rules"),
        ({"role": "admin", "scopes": [DATA]}, "takes no scopes"),
        ({"role": "auditor", "rules": [RULE]}, "takes no scopes or rules"),
        ({"role": "owner"}, "role"),
        ({}, "role"),
        *(({"role": "admin", "name": name}, "name") for name in ("Admin", "owner", "app-x", "a b", "", "x" * 65)),
    ],
)
def test_a_bad_person_is_refused(api, body, said):
    assert said in api.refuses(lambda: api.admin.post("/v1/people", **{"name": unique("dev"), **body}), 400)


def test_a_name_is_taken_in_any_case_until_its_person_is_removed(api):
    first = add_member(api)
    app = first.app()
    api.refuses(lambda: api.admin.post("/v1/people", name=first.name.upper(), role="admin"), 409)
    ok(api.admin.delete(first.path))
    second = add_member(api, name=first.name)
    for path in ("/v1/credentials", "/v1/audit/events", "/v1/admin/apps"):
        assert app.id not in second.get(path).text


@pytest.mark.parametrize("role", ["member", "auditor"])
def test_only_an_admins_token_holds_anything(api, role):
    person = add_member(api, DATA, READ, EDIT) if role == "member" else add_person(api, role)
    api.switch(True)
    for signed_in in (person, person.renew()):
        assert not [scope for scope in signed_in.claims["scope"] if scope.startswith(("admin:", "app:"))]
    assert signed_in.is_valid()
    assert not signed_in.may(DATA)
    assert api.edit_check(signed_in.token, "g") == "no_edit_scope"


def test_all_that_a_person_gives_hangs_under_them(api):
    for person in (add_member(api, DATA, READ, EDIT), add_person(api, "admin")):
        app = person.app(DATA)
        agent = api.node_of(app.agent(DATA))
        grant = ok(person.post("/v1/grants", to=app.id, gate="g"), 201)
        for made in (app.id, person.edit_token("g").id, grant["id"], api.node_of(person)["id"]):
            assert api.credential(made)["parent_id"] == person.id
        root, below, _ = api.credential(agent["id"])["ancestry"]
        assert (root["name"], root["kind"], root["exact_kind"]) == (person.name, "app", "person")
        assert (below["id"], agent["person_id"]) == (app.id, person.id)
        assert (api.node_of(person)["kind"], api.node_of(person)["exact_kind"]) == ("admin_token", "person_token")
        assert person.id not in {node["id"] for node in api.credentials(kind="app")}
    assert api.credential(api.app().id)["parent_id"] is None


@pytest.mark.parametrize("agents", [1, pytest.param(150, marks=pytest.mark.slow)])
def test_removing_a_person_ends_all_of_theirs_and_nothing_else(api, agents):
    """With many agents the revocation is a mark, and is written later."""
    leaver, stayer = add_member(api, DATA, READ, EDIT), add_member(api)
    app, kept = leaver.app(DATA), stayer.agent(DATA)
    theirs = [app.agent(DATA) for _ in range(agents)]
    theirs += [theirs[0].delegate(kept, DATA), leaver.edit_token("g"), leaver, app]
    launch = app.launch_token(DATA)
    ok(api.admin.post("/v1/grants", to=app.id, gate="h"), 201)
    before = live(api)
    with api.unchanged():
        preview = ok(api.admin.get(f"{leaver.path}/removal"))

    with subscribe(leaver) as stream:
        assert ok(api.admin.delete(leaver.path))["count"] == preview["count"] == agents + 7
        stream.rest()
    refused(app.ask_to_log_in(), 401)
    refused(leaver.ask_to_log_in(), 401)
    refused(launch.ask_to_register(DATA), 401)
    assert before - live(api) == {leaver.id, *preview["ids"]}
    assert not any(caller.is_valid() for caller in theirs)
    assert kept.is_valid()
    assert stayer.is_valid()
    event = api.last_event(event_type="person_removed")
    assert (event["actor"], event["target"], event["count"]) == ("admin", leaver.name, preview["count"])
    api.refuses(lambda: api.admin.delete(leaver.path), 404)


def test_lower_scopes_end_what_no_longer_fits_and_cut_each_ceiling(api):
    member = add_member(api, DATA, LOGS, READ, EDIT)
    mixed, emptied = member.app(DATA, LOGS), member.app(LOGS)
    fitting, too_wide = mixed.agent(CUSTOMERS), [mixed.agent(DATA), emptied.agent(LOGS), emptied]
    too_wide += [member.edit_token("g"), too_wide[0].delegate(fitting, CUSTOMERS)]
    reader, launch = member.edit_token("g", read_only=True), mixed.launch_token(ORDERS)
    emptied.launch_token(LOGS)
    grant = ok(member.post("/v1/grants", to=mixed.id, gate="g"), 201)["id"]
    before = live(api)
    with api.unchanged():
        preview = ok(api.admin.post(f"{member.path}/preview", scopes=[CUSTOMERS, READ]))
    assert f"cut to [{CUSTOMERS}]" in preview["notes"][0]

    ok(api.admin.put(member.path, scopes=[CUSTOMERS, READ]))
    assert before - live(api) == set(preview["ids"]) >= {grant, launch.id, emptied.id}
    assert api.last_event(event_type="person_updated")["count"] == preview["count"] == len(before - live(api))
    assert not any(caller.is_valid() for caller in too_wide)
    assert all(caller.is_valid() for caller in (fitting, reader, mixed, member))
    assert ok(member.get(mixed.path))["scopes"] == [CUSTOMERS]
    api.refuses(lambda: mixed.ask_for_launch_token(ORDERS), 403)
    api.refuses(lambda: member.post("/v1/admin/apps", name="late", scopes=[LOGS]), 403)

    ok(api.admin.put(member.path, scopes=[DATA, LOGS, READ, EDIT]))
    assert not any(caller.is_valid() for caller in too_wide)


def test_an_update_keeps_what_it_leaves_out(api):
    member = add_member(api, DATA, rules=[RULE])
    member.own_switch(False)
    after = ok(api.admin.put(member.path, scopes=[DATA, LOGS]))
    assert (after["rules"], after["remediation"]) == ([RULE], {"enabled": False})
    after = ok(api.admin.put(member.path, rules=[]))
    assert (after["scopes"], after.get("rules")) == ([DATA, LOGS], None)
    api.refuses(lambda: api.admin.put(member.path), 400)
    assert member.is_valid()


def test_an_admin_who_becomes_a_member_keeps_only_what_a_member_could_give(api):
    person, other = add_person(api, "admin"), add_member(api)
    own = person.app(DATA, LOGS)
    kept, too_wide = own.agent(DATA), own.agent(LOGS)
    to_own = ok(person.post("/v1/grants", to=own.id, gate="g"), 201)["id"]
    to_other = ok(person.post("/v1/grants", to=other.app().id, gate="g"), 201)["id"]
    storage = ok(person.post("/v1/storage-tokens", user="somebody", bucket="notes", perms=["read"]), 201)["jti"]
    api.refuses(lambda: api.admin.put(person.path, role="member"), 400)

    ok(api.admin.put(person.path, role="member", scopes=[DATA, READ, EDIT, "read:storage:*"]))
    refused(person.get("/v1/people"), 401)
    refused(person.post("/v1/token/renew"), 401)
    refused(person.log_in().get("/v1/people"), 403)
    assert (kept.is_valid(), too_wide.is_valid()) == (True, False)
    assert {to_own, to_other, storage} & live(api) == {to_own}


def test_a_new_role_ends_sign_ins_and_an_auditor_keeps_nothing(api):
    person = add_member(api)
    app = person.app()
    agent = app.agent(DATA)
    assert "scopes" not in ok(api.admin.put(person.path, role="admin"))
    assert (person.is_valid(), agent.is_valid()) == (False, True)
    person = person.log_in()
    ok(person.get("/v1/people"))

    ok(api.admin.put(person.path, role="auditor"))
    assert (person.is_valid(), agent.is_valid()) == (False, False)
    refused(app.ask_to_log_in(), 401)
    assert ok(person.log_in().get("/v1/admin/broker"))["person"]["role"] == "auditor"


def test_a_new_secret_ends_sign_ins_and_nothing_else(api):
    member, other = add_member(api), add_member(api)
    agent = member.agent(DATA)
    new = ok(api.admin.post(f"{member.path}/secret"), 201)["secret"]
    refused(member.ask_to_log_in(), 401)
    refused(api.anyone.post("/v1/remediation/off", secret=member.secret), 401)
    assert (member.is_valid(), agent.is_valid(), other.is_valid()) == (False, True, True)
    member.secret = new
    assert member.log_in().is_valid()


def test_replacing_the_owners_secret_and_revoking_all_leave_people_signed_in(broker):
    api = broker.start(LANYARD_ADMIN_SECRET=None)
    api.admin_secret = broker.stdout.strip()
    admin, member = add_person(api, "admin"), add_member(api)
    app = member.app()
    api.refuses(lambda: admin.post("/v1/admin/secret"), 403)
    assert admin.revoke("all") == 1
    assert app.log_in().is_valid()
    owner = api.admin
    ok(owner.post("/v1/admin/secret"), 201)
    assert (owner.is_valid(), admin.is_valid(), member.is_valid()) == (False, True, True)


def test_revoking_a_persons_node_ends_their_tokens_and_leaves_them_and_their_apps(api):
    member, other = add_member(api), add_member(api)
    app, kept = member.app(), other.agent(DATA)
    agent = app.agent(DATA)
    assert api.revoke("token", member.id) == 3
    assert (member.is_valid(), agent.is_valid(), kept.is_valid()) == (False, False, True)
    assert member.log_in().is_valid()
    assert app.log_in().is_valid()


def test_each_event_that_a_person_causes_names_them(api):
    admin, member = add_person(api, "admin"), add_member(api, DATA, READ, EDIT)
    app = member.app()
    agent = app.agent(DATA)
    ok(member.post("/v1/grants", to=app.id, gate="g"), 201)
    member.edit_token("g")
    refused(member.post("/v1/edit-tokens", gate="h"), 403)
    refused(member.get("/v1/secrets"), 403)
    # A refusal is written a moment later, unless somebody reads the trail.
    assert api.last_event()["actor"] == member.name
    member.revoke("agent", agent.id)
    member.own_switch(False)
    ok(member.put("/v1/remediation", enabled=False))
    ok(api.anyone.post("/v1/remediation/off", secret=member.secret))
    ok(admin.put("/v1/secrets/by-a-person", value="a value of some length"))
    ok(admin.put(app.path, paused=True))

    def caused_by(person):
        return [event["event_type"] for event in api.audit(actor=person.name)]

    assert caused_by(member) == [
        *("admin_auth", "app_registered", "grant_issued", "edit_token_issued", "scope_ceiling_exceeded"),
        *("scope_violation", "token_revoked", "person_remediation_disabled", *["remediation_disabled"] * 2),
    ]
    assert caused_by(admin) == ["admin_auth", "secret_saved", "app_paused"]
    assert ok(api.admin.get("/v1/audit/events", actor=admin.name, limit=1))["total"] == 3
    assert "actor" not in api.last_event(event_type="agent_registered")
    assert api.node_of(agent)["ended_by"]["actor"] == member.name
    assert ok(api.admin.get("/v1/audit/verify"))["intact"]


def test_an_auditor_reads_everyones(api):
    auditor, agent = add_person(api, "auditor"), add_member(api).agent(DATA)
    assert ok(auditor.get("/v1/credentials", agent_id=agent.id))["total"] == 1
    assert ok(auditor.get("/v1/audit/events", agent_id=agent.id))["total"] == 2
    assert ok(auditor.get("/v1/audit/verify"))["intact"]


def test_people_outlast_a_crash(broker):
    api = broker.start()
    member, removed = add_member(api, READ, EDIT, rules=[RULE]), add_member(api)
    app = member.app(READ)
    ok(api.admin.put(app.path, paused=True))
    member.own_switch(False)
    member.revoke("task", "closed")
    ok(api.admin.delete(removed.path))
    before = ok(api.admin.get("/v1/people"))
    broker.kill()

    api = broker.start()
    member.http = removed.http = api.http
    assert ok(api.admin.get("/v1/people")) == before
    refused(removed.ask_to_log_in(), 401)
    api.refuses(lambda: member.put(app.path, paused=False), 403)
    refused(member.app(READ).launch_token(READ).ask_to_register(READ, task_id="closed"), 403)
    assert api.app().agent(DATA, task_id="closed").is_valid()
