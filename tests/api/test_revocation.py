"""Every way of taking a credential away ends all below it, and nothing else."""

import pytest

from support.callers import CUSTOMERS, DATA, LOGS
from support.replies import ok
from support.sample_tree import EVERYTHING, FROM_LEAD, UNDER_APP, SampleTree

LEAD_AND_BELOW = FROM_LEAD | {"lead"}

REVOCATIONS = {
    "a jti": ("token", lambda sample: sample.lead.jti, LEAD_AND_BELOW),
    "a node id": ("token", lambda sample: sample.node_ids["to_worker"], FROM_LEAD),
    "a leaf": ("token", lambda sample: sample.to_checker.jti, {"to_checker"}),
    "an unused launch token": ("token", lambda sample: sample.unused.id, {"unused"}),
    "a spent launch token": ("token", lambda sample: sample.api.node_of(sample.lead)["parent_id"], LEAD_AND_BELOW),
    "an app token": ("token", lambda sample: sample.app_token.jti, UNDER_APP),
    "an edit token": ("token", lambda sample: sample.edit.id, {"edit"}),
    "an agent": ("agent", lambda sample: sample.worker.id, FROM_LEAD | {"worker", "from_worker", "from_stranger"}),
    "a task": ("task", lambda sample: sample.task, LEAD_AND_BELOW | {"checker"}),
    "a chain": ("chain", lambda sample: sample.lead.id, FROM_LEAD),
    "a chain through a delegate": ("chain", lambda sample: sample.worker.id, {"from_worker", "to_checker"}),
    "an app": ("app", lambda sample: sample.app_token.id, UNDER_APP),
    "all": ("all", lambda _: "", EVERYTHING),
}


@pytest.fixture
def sample(api):
    api.revoke("all")
    return SampleTree(api)


@pytest.mark.parametrize(("level", "pick", "ended"), REVOCATIONS.values(), ids=REVOCATIONS)
def test_a_revocation_ends_what_its_preview_named(api, sample, level, pick, ended):
    target = pick(sample)
    with api.unchanged():
        preview = ok(api.admin.post("/v1/revoke/preview", level=level, target=target))
    assert sorted(preview["ids"]) == sorted(sample.node_ids[name] for name in ended)
    assert preview["count"] == len(ended)

    assert api.revoke(level, target) == len(ended)
    event = api.last_event()
    assert (event["event_type"], event["level"], event["count"]) == ("token_revoked", level, len(ended))
    assert sample.ended() == ended
    assert api.revoke(level, target) == 0


@pytest.mark.parametrize("level", ["token", "agent", "task", "chain", "app"])
def test_an_unknown_target_ends_nothing_and_an_empty_one_is_an_error(api, app, level):
    app.agent(DATA)
    with api.unchanged():
        assert api.revoke(level, "unknown") == 0
    assert "target" in api.refuses(lambda: api.admin.post("/v1/revoke", level=level), 400, "invalid_request")


def test_an_unknown_level_is_an_error(api):
    assert "level" in api.refuses(lambda: api.admin.post("/v1/revoke", level="ALL", target="x"), 400, "invalid_request")


def test_a_preview_blocks_no_task(api, app):
    ok(api.admin.post("/v1/revoke/preview", level="task", target="previewed"))
    assert app.agent(DATA, task_id="previewed").is_valid()


def test_nothing_registers_under_a_revoked_task(api, app):
    api.revoke("task", "cancelled")
    launch = app.launch_token(DATA)
    api.refuses(lambda: launch.ask_to_register(DATA, task_id="cancelled"), 403, "forbidden")
    assert launch.register(DATA, task_id="another").is_valid()


def test_a_revoked_agent_can_neither_act_nor_receive(api, sample):
    worker = sample.worker
    api.revoke("agent", worker.id)
    assert not worker.may(LOGS)
    api.refuses(lambda: worker.post("/v1/token/renew"), 401, "unauthorized")
    api.refuses(lambda: worker.ask_to_delegate(sample.lead, LOGS), 401, "unauthorized")
    api.refuses(lambda: sample.lead.ask_to_delegate(worker, DATA), 404, "not_found")


def test_renewing_does_not_outrun_a_revocation(api, sample):
    first_jti = sample.lead.jti
    sample.lead = sample.lead.renew().renew()
    assert api.revoke("token", first_jti) == len(LEAD_AND_BELOW)
    assert sample.ended() == LEAD_AND_BELOW


@pytest.mark.parametrize("level", ["app", "all"])
def test_a_revoked_app_stays_registered(api, app, level):
    launch = app.launch_token(DATA)
    api.revoke(level, app.id if level == "app" else "")
    api.refuses(lambda: launch.ask_to_register(DATA), 401, "unauthorized")
    api.refuses(lambda: app.ask_for_launch_token(DATA), 401, "unauthorized")
    assert app.log_in().agent(DATA).is_valid()


@pytest.mark.parametrize(
    ("name", "ended"), [("lead", LEAD_AND_BELOW), ("to_worker", FROM_LEAD), ("app_token", UNDER_APP)]
)
def test_releasing_ends_all_below(api, sample, name, ended):
    getattr(sample, name).release()
    assert sample.ended() == ended
    assert api.credential(sample.node_ids[name])["state"] == "released"


def test_deregistering_an_app_ends_all_under_it_for_good(api, sample):
    app = sample.app_token
    ok(api.admin.delete(app.path))
    assert sample.ended() == UNDER_APP
    api.refuses(app.ask_to_log_in, 401, "unauthorized")
    with api.unchanged():
        launch = api.admin.post("/v1/admin/launch-tokens", agent_name="w", allowed_scope=[DATA], app_id=app.id)
        assert launch.is_client_error
        assert api.admin.put(app.path, scopes=[DATA]).is_client_error


def test_lowering_a_ceiling_ends_what_no_longer_fits(api, sample):
    app, ended = sample.app_token, LEAD_AND_BELOW | {"unused"}
    with api.unchanged():
        preview = ok(api.admin.post(f"{app.path}/preview", scopes=[CUSTOMERS, LOGS]))
    assert sorted(preview["ids"]) == sorted(sample.node_ids[name] for name in ended)

    ok(api.admin.put(app.path, scopes=[CUSTOMERS, LOGS]))
    assert sample.ended() == ended
    api.refuses(lambda: app.ask_for_launch_token(DATA), 403, "forbidden")

    ok(api.admin.put(app.path, scopes=[DATA, LOGS]))
    assert sample.ended() == ended


def test_lowering_a_ceiling_spares_an_agent_that_fits_when_its_launch_token_does_not(api, app):
    launch = app.launch_token(DATA, single_use=False)
    agent = launch.register(CUSTOMERS)
    ok(api.admin.put(app.path, scopes=[CUSTOMERS]))
    api.refuses(lambda: launch.ask_to_register(CUSTOMERS), 401, "unauthorized")
    assert agent.is_valid()

    # Spared, but still in the tree.
    api.revoke("app", app.id)
    assert not agent.is_valid()
