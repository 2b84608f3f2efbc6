"""A mutating call needs the switch and an edit token. Neither stands in for the other."""

import re
from datetime import datetime

import pytest

from support.api import GATE
from support.callers import DATA
from support.replies import ok
from support.waiting import wait_for

EDIT_ALL, READ_ALL = f"edit:gate/{GATE}:*", f"read:gate/{GATE}:*"
SHARED_SECRET = "a-shared-edit-secret"

both_formats = pytest.mark.parametrize("form", ["jwt", "opaque"])


@pytest.fixture
def api(api):
    api.switch(True)
    return api


@both_formats
def test_the_switch_bites_on_the_next_check_and_is_checked_first(api, form):
    edit = api.edit_token(format=form)
    assert [api.edit_check(token) for token in (edit.token, "wrong")] == ["allowed", "no_edit_scope"]
    assert api.switch(False) == {"enabled": False}
    with api.unchanged():
        assert [api.edit_check(token) for token in (edit.token, "wrong", None)] == ["remediation_disabled"] * 3
    assert api.switch(True) == {"enabled": True}
    assert api.edit_check(edit.token) == "allowed"


def test_every_flip_is_audited(api):
    for enabled, event_type in [(False, "remediation_disabled"), (True, "remediation_enabled")]:
        api.switch(enabled)
        assert api.last_event()["event_type"] == event_type


def test_a_timed_switch_turns_itself_off(api):
    edit = api.edit_token()
    until = api.switch(True, for_seconds=1)["until"]
    wait_for(lambda: api.edit_check(edit.token) == "remediation_disabled", "the switch to turn off")
    assert ok(api.admin.get("/v1/remediation")) == {"enabled": False}

    def flips_off():
        return api.audit(event_type="remediation_disabled", since=until)

    assert len(wait_for(flips_off, "the flip to be audited")) == 1


def test_a_timed_switch_says_until_when(api):
    until = datetime.fromisoformat(api.switch(True, for_seconds=600)["until"])
    assert 599 <= (until - datetime.fromisoformat(api.last_event()["timestamp"])).total_seconds() <= 600
    assert api.switch(True) == {"enabled": True}


def test_an_edit_token_as_a_jwt(api):
    body = ok(api.admin.post("/v1/edit-tokens", gate=GATE, label="Fix the DNS"), 201)
    claims, node = api.bearer(body["token"]).claims, api.credential(body["id"])
    assert body["expires_in"] == 900
    assert (claims["permission"], claims["aud"], claims["scope"]) == (
        "edit",
        [f"tag:edit:{GATE}"],
        [READ_ALL, EDIT_ALL],
    )
    assert (node["kind"], node["name"], node["parent_id"]) == ("edit_token", "Fix the DNS", None)


def test_an_opaque_edit_token_is_64_hex_digits(api):
    assert re.fullmatch("[0-9a-f]{64}", api.edit_token(format="opaque").token)


@both_formats
def test_an_edit_token_is_good_for_its_gate_and_tools_only(api, form):
    edit = api.edit_token(tools=["apply", "rollback"], format=form)
    assert [api.edit_check(edit.token, tool=tool) for tool in ("apply", "rollback")] == ["allowed"] * 2
    with api.unchanged():
        for call in ({"tool": "delete"}, {"tool": "Apply"}, {"tool": "*"}, {}, {"gate": "other", "tool": "apply"}):
            assert api.edit_check(edit.token, **call) == "no_edit_scope"


@both_formats
def test_an_edit_token_can_be_revoked_and_not_renewed(api, form):
    edit = api.edit_token(format=form)
    api.refuses(lambda: edit.post("/v1/token/renew"), 403, "forbidden")
    assert api.revoke("token", edit.id) == 1
    assert api.edit_check(edit.token) == "no_edit_scope"


def test_an_agent_edits_by_its_scopes_alone(api):
    app = api.app(READ_ALL, EDIT_ALL)
    assert api.edit_check(app.agent(EDIT_ALL).token, tool="apply") == "allowed"
    for token in (app.agent(READ_ALL).token, app.launch_token(EDIT_ALL).token, app.token, api.admin.token):
        assert api.edit_check(token, tool="apply") == "no_edit_scope"


@pytest.mark.parametrize("token", [None, "", " ", "edit", "0" * 64, "a.b.c"])
def test_anything_else_is_no_edit_token(api, token):
    assert api.edit_check(token) == "no_edit_scope"


@both_formats
def test_max_uses_counts_allowed_calls_of_the_token_and_its_delegates(api, app, form):
    edit = api.edit_token(max_uses=2, format=form)
    delegate = edit.delegate(app.agent(DATA), f"edit:gate/{GATE}:apply")
    with api.unchanged():
        assert api.edit_check(delegate.token, tool="delete") == "no_edit_scope"

    verdicts = [api.edit_check(holder.token, tool="apply") for holder in (delegate, edit, delegate, edit)]
    assert verdicts == ["allowed", "allowed", "no_edit_scope", "no_edit_scope"]
    assert api.last_event()["reason"] == "uses_exhausted"
    assert api.edit_check(delegate.renew().token, tool="apply") == "no_edit_scope"

    node = api.credential(edit.id)
    assert (node["uses"], node["max_uses"], node["state"]) == (2, 2, "live")
    assert edit.may(READ_ALL)


def test_a_delegate_of_an_edit_token_does_not_claim_to_be_one(api, app):
    """FlareInspect would take either claim as leave to edit."""
    claims = api.edit_token().delegate(app.agent(DATA), READ_ALL).claims
    assert "permission" not in claims
    assert "tag:edit" not in str(claims.get("aud"))


@pytest.mark.parametrize(
    "fault",
    [{"gate": ""}, {"gate": "a:b"}, {"gate": "*"}, {"tools": []}, {"tools": [""]}, {"max_uses": 0}, {"format": "x"}],
    ids=str,
)
def test_a_bad_edit_token_request_mints_nothing(api, fault):
    api.refuses(lambda: api.admin.post("/v1/edit-tokens", **{"gate": GATE, **fault}), 400, "invalid_request")


@pytest.mark.parametrize("variable", ["LANYARD_EDIT_SCOPE", "FLAREINSPECT_EDIT_SCOPE"])
def test_the_secret_from_the_environment_is_an_edit_token(broker, variable):
    api = broker.start(**{variable: SHARED_SECRET})
    assert api.edit_check(SHARED_SECRET) == "remediation_disabled"
    api.switch(True)
    assert api.edit_check(SHARED_SECRET, gate="any", tool="apply") == "allowed"
    for near_miss in (SHARED_SECRET[:-1], f"{SHARED_SECRET}x", SHARED_SECRET.upper(), ""):
        assert api.edit_check(near_miss) == "no_edit_scope"


def test_an_empty_secret_matches_nothing(broker):
    api = broker.start(LANYARD_EDIT_SCOPE="", LANYARD_ALLOW_REMEDIATION="true")
    assert [api.edit_check(token) for token in ("", None)] == ["no_edit_scope"] * 2


@pytest.mark.parametrize(
    ("variable", "value", "enabled"),
    [
        ("LANYARD_ALLOW_REMEDIATION", "TRUE", True),
        ("LANYARD_ALLOW_REMEDIATION", "1", True),
        ("FLAREINSPECT_ALLOW_REMEDIATION", "Yes", True),
        ("FLAREINSPECT_ALLOW_REMEDIATION", "on", True),
        ("LANYARD_ALLOW_REMEDIATION", "false", False),
        ("LANYARD_ALLOW_REMEDIATION", "", False),
        ("FLAREINSPECT_ALLOW_REMEDIATION", "0", False),
    ],
)
def test_the_environment_can_start_the_switch_on(broker, variable, value, enabled):
    api = broker.start(**{variable: value})
    assert api.is_switch_on() == enabled
    assert len(api.audit(event_type="remediation_enabled")) == int(enabled)
