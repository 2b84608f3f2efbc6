"""Removing a gate ends all that was granted at it, so a later gate of the same name inherits nothing."""

from gates.gate import ALLOWED
from gates.provider import EDIT, Key
from support.callers import unique
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for


def trust(api, key, *gates) -> str:
    name = unique("issuer")
    ok(api.admin.put(f"/v1/issuers/{name}", gates=[gate.name for gate in gates], public_key_pem=key.pem))
    return name


def approve(api, gate) -> str:
    call = gate.start(gate.CHANGE, gate.reader)
    (request,) = wait_for(lambda: gate.requests, "the request")
    approval = ok(api.admin.post(f"/v1/requests/{request['id']}", decision="allow", for_seconds=120))["node_id"]
    assert call.result(PATIENCE).code == ALLOWED
    return approval


def test_a_new_gate_of_the_same_name_inherits_no_edit_token_approval_or_trust(api, http, mcp):
    http.save(ask=True)
    own_key, shared_key = Key(), Key()
    own, shared = trust(api, own_key, http), trust(api, shared_key, http, mcp)
    edit, elsewhere, approval = http.edit_token(), mcp.edit_token(), approve(api, http)
    delegate = edit.delegate(http.reader, http.scope("edit"))
    tokens = [edit, delegate, own_key.sign(EDIT), shared_key.sign(EDIT)]
    assert [http.verdict(http.CHANGE, token) for token in tokens] == [ALLOWED] * 4

    with api.unchanged():
        preview = ok(api.admin.get(f"{http.path}/removal"))
    assert sorted(preview["ids"]) == sorted([edit.id, api.node_of(delegate)["id"], approval])
    assert (preview["count"], sorted(preview["issuers"])) == (3, sorted([own, shared]))

    ok(api.admin.delete(http.path), 204)
    assert api.audit(event_type="gate_removed")[-1]["count"] == 3
    refused(api.admin.get(f"{http.path}/removal"), 404)
    http.save(ask=False)
    assert [http.verdict(http.CHANGE, token) for token in tokens] == ["unauthorized"] * 4
    assert [http.verdict(tool, http.reader) for tool in (http.LOOK, http.CHANGE)] == [ALLOWED, "no_edit_scope"]

    issuers = ok(api.admin.get("/v1/issuers"))["issuers"]
    assert [(issuer["name"], issuer["gates"]) for issuer in issuers] == [(shared, [mcp.name])]
    assert [mcp.verdict(mcp.CHANGE, token) for token in (elsewhere, shared_key.sign(EDIT))] == [ALLOWED] * 2


def test_removing_a_gate_that_is_not_defined_ends_nothing(api):
    name = unique("gate")
    edit = api.edit_token(name)
    api.refuses(lambda: api.admin.delete(f"/v1/gates/{name}"), 404)
    assert edit.is_valid()
