"""A new key is tried first, and the one before can be brought back."""

import pytest

from gates.gate import ALLOWED, McpGate
from gates.keys import events, keyed_gate, last_key, listed
from gates.puppet import is_running
from gates.vault import store
from support.replies import ok, refused
from support.waiting import wait_for

NEW = "sk-the-new-key-0123456789"


@pytest.mark.parametrize(("kind", "probe"), [("http", "GET /user?a=1"), ("mcp", "look"), ("mcp", "tools/list")])
def test_a_wrong_replacement_is_stopped_the_right_one_is_stored_and_rolled_back(api, web, secret, kind, probe):
    gate, checker = keyed_gate(api, web, secret, kind, probe=probe)
    assert gate.call(gate.LOOK, gate.reader).code == ALLOWED
    before, health = listed(api, secret), gate.health
    assert before["probed_by"] == [gate.name]

    said = refused(api.admin.put(secret.path, value=NEW, probe=True), 400)
    assert "401" in said
    assert gate.name in said
    assert NEW not in said
    assert (listed(api, secret), gate.health) == (before, health)
    assert events(api, secret, "secret_rejected") == []
    assert [event["outcome"] for event in events(api, secret, "secret_probed")] == ["denied"]

    checker.accepted.add(NEW)
    key = ok(api.admin.put(secret.path, value=NEW, probe=True))
    assert (key["status"], key["working"], key["previous"]["updated_at"]) == ("ok", True, before["updated_at"])
    for expected in (NEW, secret.value, NEW):
        checker.accepted = {expected}
        assert gate.call(gate.LOOK, gate.reader).code == ALLOWED
        ok(api.admin.post(f"{secret.path}/rollback"))
    assert len(events(api, secret, "secret_rolled_back")) == 3


def test_the_first_of_a_gates_two_keys_is_stored_untried(api, http):
    http.save(headers={"A": "{{secret:first}}", "B": "{{secret:second}}"}, probe="GET /user")
    for name, probed_by in [("first", []), ("second", [http.name])]:
        key = ok(api.admin.put(f"/v1/secrets/{name}", value=NEW, probe=True))
        assert (key["probed_by"], len(http.upstream.requests)) == (probed_by, len(probed_by))


def test_a_local_servers_probe_runs_in_a_process_of_its_own(api, puppet, secret):
    gate = McpGate(api, puppet, env={"KEY": secret.reference}, probe=f'look {{"do": "error", "text": "{NEW[:12]}"}}')
    gate.call("look", gate.reader)
    assert NEW[:12] not in refused(api.admin.put(secret.path, value=NEW, probe=True), 400)
    running, trial = puppet.starts
    assert (running["env"]["KEY"], trial["env"]["KEY"]) == (secret.value, NEW)
    wait_for(lambda: not is_running(trial["pid"]), "the trial's server to end")
    assert is_running(running["pid"])


def test_a_probe_is_never_an_edit_and_never_passes_without_the_key(api, puppet, http, secret):
    assert "read-only" in refused(api.admin.put(http.path, **http.definition, probe="DELETE /all"), 400)
    gate = McpGate(api, puppet, token_value=secret.reference)
    for probe, fault in [("change_with_token", "not read-only"), ("missing", "no tool"), ("look", "does not take")]:
        gate.save(probe=probe)
        assert fault in refused(api.admin.put(secret.path, value=NEW, probe=True), 400)
    assert gate.received == []
    gate.save(probe='look_with_token {"zone": "a"}')
    assert not ok(api.admin.put(secret.path, value=NEW, probe=True))["working"]
    assert gate.received == [{"zone": "a", "token": NEW}]


def test_a_probe_is_kept_when_left_out_and_is_not_sent_once_its_route_is_an_edit(api, web, secret):
    gate, _ = keyed_gate(api, web, secret, probe='POST /look {"q": 1}')
    assert ok(api.admin.post(f"{secret.path}/probe"))["working"]
    assert gate.save(probe=None, read_only=[])["probe"] == 'POST /look {"q": 1}'
    assert "not read-only" in refused(api.admin.post(f"{secret.path}/probe"), 400)
    assert gate.received == [{"q": 1}]
    assert "probe" not in gate.save(probe="")
    assert "no gate" in refused(api.admin.post(f"{secret.path}/probe"), 400)


@pytest.mark.parametrize(
    "probe", ["user", "GET/user", "get /user", "GET /a {", "GET /{{secret:a}}", "GET /" + "a" * 5000]
)
def test_a_bad_probe_is_refused(api, http, probe):
    assert refused(api.admin.put(http.path, **http.definition, probe=probe), 400).startswith("probe")


def test_probing_the_stored_value_marks_it_and_a_redirect_is_no_pass(api, web, bystander, secret):
    _, checker = keyed_gate(api, web, secret, probe="GET /user")
    checker.accepted.clear()
    refused(api.admin.post(f"{secret.path}/probe"), 400)
    checker.accepted.add(secret.value)
    checker.respond = lambda exchange: exchange.reply(status=302, headers={"Location": bystander.url})
    assert "302" in refused(api.admin.post(f"{secret.path}/probe"), 400)
    assert listed(api, secret)["status"] == "rejected"
    checker.respond = lambda exchange: exchange.reply()
    assert ok(api.admin.post(f"{secret.path}/probe"))["status"] == "ok"


def test_the_value_before_stays_blanked_and_can_be_brought_back_after_a_restart(broker, web):
    api = broker.start()
    gate, checker = keyed_gate(api, web, secret := store(api))
    checker.accepted.add(store(api, NEW, secret.name).value)
    reader = gate.reader
    broker.kill()
    assert secret.value.encode() not in b"".join(broker.files().values())
    gate.api = api = broker.start()
    checker.respond = lambda exchange: exchange.reply(f"{secret.value} {NEW}")
    assert gate.send("GET", "/", reader).text == f"{secret.blanked} {'*' * len(NEW)}"
    ok(api.admin.post(f"{secret.path}/rollback"))
    assert gate.send("GET", "/", reader).text == f"{secret.blanked} {'*' * len(NEW)}"
    assert last_key(web) == secret.value


@pytest.mark.parametrize("how", ["with the new value", "later", "by removal"])
def test_a_leaked_value_is_erased_at_once(api, secret, how):
    ok(api.admin.put(secret.path, value=NEW, keep_previous=how != "with the new value"))
    if how == "later":
        ok(api.admin.put(secret.path, keep_previous=False))
    elif how == "by removal":
        ok(api.admin.delete(secret.path), 204)
        store(api, NEW, secret.name)
    before = listed(api, secret)
    assert before["previous"] is None
    refused(api.admin.post(f"{secret.path}/rollback"), 409)
    assert listed(api, secret) == before


def test_releasable_belongs_to_one_value(api, secret):
    assert "value" in refused(api.admin.put(secret.path, releasable=True), 400)
    assert not listed(api, secret)["releasable"]
    assert ok(api.admin.put(secret.path, value=NEW, releasable=True))["releasable"]
    assert ok(api.admin.put(secret.path, note="a note"))["releasable"]
    assert [ok(api.admin.post(f"{secret.path}/rollback"))["releasable"] for _ in range(2)] == [False, True]
    assert not ok(api.admin.put(secret.path, value=NEW))["releasable"]


def test_a_doubled_scheme_is_refused_and_other_likely_mistakes_are_warned_of(api, web, secret):
    gate, _ = keyed_gate(api, web, secret)
    before = listed(api, secret)
    place = {"kind": "gate", "name": gate.name, "place": "header Authorization"}
    assert before["places"] == [place | {"template": f"Bearer {secret.reference}"}]
    said = refused(api.admin.put(secret.path, value=f"Bearer {NEW}"), 400)
    assert "scheme" in said
    assert NEW not in said
    assert listed(api, secret) == before

    earlier = store(api, f"Bearer {NEW}")
    gate.save(headers={"Authorization": f"token {earlier.reference}"})
    assert "scheme" in listed(api, earlier)["warnings"][0]
    assert "white space" in ok(api.admin.put(secret.path, value=f"{NEW} "))["warnings"][0]
    assert ok(api.admin.put(secret.path, value="-----BEGIN\nabc\n-----END\n"))["warnings"] == []


def test_a_note_cannot_hold_the_key_and_a_save_can_require_a_free_name(api, secret):
    before = listed(api, secret)
    assert secret.value not in refused(api.admin.put(secret.path, note=f"it is {secret.value}"), 400)
    refused(api.admin.put(f"{secret.path}?if_version=none", value=NEW), 409)
    refused(api.admin.put("/v1/secrets/missing", note="a note"), 404)
    assert listed(api, secret) == before
