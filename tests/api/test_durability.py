"""What was answered is on the disk, and what could not be put there did not happen."""

from dataclasses import replace

from support.api import GATE
from support.callers import CUSTOMERS, DATA
from support.replies import ok
from support.sample_tree import FROM_LEAD, SampleTree


def test_the_tree_and_the_trail_come_back_as_they_were(broker):
    api = broker.start()
    sample = SampleTree(api)
    api.revoke("chain", sample.lead.id)
    sample.stranger.release()
    sample.worker = sample.worker.renew()
    ok(api.admin.put(sample.other_token.path, scopes=[CUSTOMERS]))
    admin, state, trail = api.admin, api.state(), api.audit()
    broker.kill()

    api = broker.start()
    assert ok(api.bearer(admin.token).get("/v1/audit/events", limit=1000))["events"] == trail
    assert sample.ended(api) == FROM_LEAD | {"stranger", "from_stranger"}
    restored = api.state()
    del restored["nodes"][api.node_of(api.admin)["id"]]
    assert restored == state
    assert api.audit()[len(trail)]["prev_hash"] == trail[-1]["hash"]


def test_what_was_spent_renewed_or_blocked_stays_so(broker):
    api = broker.start()
    app, gone = api.app(), api.app()
    spent, unused = app.launch_token(DATA), app.launch_token(DATA)
    old = spent.register(DATA)
    new = old.renew()
    api.revoke("task", "cancelled")
    ok(api.admin.delete(gone.path))
    broker.kill()

    api = broker.start()
    app, gone, spent, unused, old, new = (replace(it, http=api.http) for it in (app, gone, spent, unused, old, new))
    api.refuses(gone.ask_to_log_in, 401)
    api.refuses(lambda: spent.ask_to_register(DATA), 401)
    api.refuses(lambda: unused.ask_to_register(DATA, task_id="cancelled"), 403)
    assert unused.register(DATA).is_valid()
    assert app.log_in().is_valid()

    assert (old.is_valid(), new.is_valid()) == (False, True)
    assert api.revoke("token", old.jti) == 1
    assert not new.is_valid()


def test_uses_stay_spent_and_the_switch_comes_back_off(broker):
    api = broker.start()
    api.switch(True)
    edit = api.edit_token(max_uses=2, format="opaque")
    assert api.edit_check(edit.token) == "allowed"
    broker.kill()

    api = broker.start()
    assert api.edit_check(edit.token) == "remediation_disabled"
    api.switch(True)
    assert [api.edit_check(edit.token) for _ in range(2)] == ["allowed", "no_edit_scope"]


def test_a_failing_disk_grants_nothing_and_cannot_hold_the_switch_on(broker):
    api = broker.start()
    api.switch(True)
    app, edit = api.app(), api.edit_token(max_uses=1)
    agent, launch = app.agent(DATA), app.launch_token(DATA)

    with broker.failing_disk():
        api.refuses(lambda: launch.ask_to_register(DATA), 500, "internal_error")
        api.refuses(lambda: agent.post("/v1/token/renew"), 500, "internal_error")
        api.refuses(lambda: api.anyone.post("/v1/edit/check", token=edit.token, gate=GATE), 500, "internal_error")
        assert agent.is_valid()
        assert api.anyone.get("/v1/health").json()["db_connected"] is False
        api.admin.put("/v1/remediation", enabled=False)
        assert api.edit_check(edit.token) == "remediation_disabled"

    assert launch.register(DATA).is_valid()
    assert ok(api.anyone.get("/v1/health"))["db_connected"]
    assert not api.is_switch_on()
