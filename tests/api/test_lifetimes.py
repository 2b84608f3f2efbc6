"""Lifetimes, delegation depth, renewal and expiry."""

import pytest

from support.callers import CUSTOMERS, DATA, LOGS
from support.replies import ok
from support.waiting import wait_for

DAY = 86400


@pytest.mark.parametrize("token_ttl", [-1, 0, 59, DAY + 1])
def test_an_apps_token_ttl_has_bounds(api, app, token_ttl):
    body = {"name": "bounded", "scopes": [DATA], "token_ttl": token_ttl}
    api.refuses(lambda: api.admin.post("/v1/admin/apps", **body), 400, "invalid_ttl")
    api.refuses(lambda: api.admin.put(app.path, scopes=[LOGS], token_ttl=token_ttl), 400, "invalid_ttl")


def test_a_negative_lifetime_is_refused(api, app):
    lead, worker = app.agent(DATA), app.agent(DATA)
    api.refuses(lambda: app.ask_for_launch_token(DATA, ttl=-1), 400, "invalid_ttl")
    api.refuses(lambda: app.ask_for_launch_token(DATA, max_ttl=-1), 400, "invalid_ttl")
    api.refuses(lambda: lead.ask_to_delegate(worker, DATA, ttl=-1), 400, "invalid_ttl")


def test_zero_means_the_default_on_agentwrits_routes(app):
    lead = app.launch_token(DATA, ttl=0, max_ttl=0).register(DATA)
    assert lead.claims["exp"] - lead.claims["iat"] == 300
    assert ok(lead.ask_to_delegate(app.agent(DATA), DATA, ttl=0))["expires_in"] == 60


@pytest.mark.parametrize("seconds", [-1, 0])
def test_lanyards_own_routes_want_a_positive_lifetime(api, seconds):
    api.refuses(lambda: api.admin.post("/v1/edit-tokens", gate="g", ttl=seconds), 400, "invalid_ttl")
    api.refuses(lambda: api.admin.put("/v1/remediation", enabled=True, for_seconds=seconds), 400, "invalid_ttl")


@pytest.mark.parametrize("seconds", [DAY + 1, 2**63 - 1])
def test_no_lifetime_exceeds_the_maximum(api, app, seconds):
    for holder in (app.launch_token(DATA, ttl=seconds, max_ttl=seconds).register(DATA), api.edit_token(ttl=seconds)):
        assert holder.claims["exp"] - holder.claims["iat"] == DAY


def test_a_delegate_never_outlives_its_source(app):
    lead = app.agent(DATA, max_ttl=100)
    delegate = lead.delegate(app.agent(LOGS), CUSTOMERS, ttl=DAY)
    assert delegate.claims["exp"] == lead.claims["exp"]
    assert delegate.renew().claims["exp"] == lead.claims["exp"]


def test_a_chain_is_at_most_five_deep(api, app):
    holder, *others = (app.agent(DATA) for _ in range(7))
    for other in others[:5]:
        holder = holder.delegate(other, DATA)
    assert len(holder.claims["delegation_chain"]) == 5
    api.refuses(lambda: holder.ask_to_delegate(others[5], DATA), 403, "scope_violation")
    assert api.last_event()["reason"] == "too_deep"


def test_only_a_live_agent_can_be_delegated_to(api, app):
    lead, gone = app.agent(DATA), app.agent(DATA)
    gone.release()
    for target in (gone.id, f"{lead.id}0", f"app:{app.id}", "admin"):
        api.refuses(lambda target=target: lead.post("/v1/delegate", delegate_to=target, scope=[DATA]), 404, "not_found")


def test_renewal_gives_the_same_node_a_new_token_and_keeps_its_children(api, app):
    old = app.agent(DATA, max_ttl=120)
    delegate, node_id = old.delegate(app.agent(LOGS), CUSTOMERS), api.node_of(old)["id"]
    new = old.renew()

    assert [holder.is_valid() for holder in (old, new, delegate)] == [False, True, True]
    assert new.claims["exp"] - new.claims["iat"] == 120
    assert (new.claims["sub"], new.claims["scope"]) == (old.id, [DATA])
    assert (api.node_of(new)["id"], api.node_of(new)["renewals"]) == (node_id, 1)
    api.refuses(lambda: old.post("/v1/token/renew"), 401, "unauthorized")
    api.refuses(lambda: old.post("/v1/token/release"), 401, "unauthorized")


def test_a_renewed_delegate_keeps_its_chain(app):
    delegate = app.agent(DATA).delegate(app.agent(LOGS), CUSTOMERS)
    renewed = delegate.renew()
    for claim in ("sub", "scope", "task_id", "delegation_chain", "chain_hash"):
        assert renewed.claims[claim] == delegate.claims[claim]


def test_expiry_ends_an_agent_but_not_the_agents_of_a_launch_token(api, app):
    launch = app.launch_token(DATA, ttl=3, single_use=False)
    survivor, brief = launch.register(DATA), app.agent(DATA, max_ttl=1)
    wait_for(lambda: api.credential(launch.id)["state"] == "expired" and not brief.is_valid(), "both to expire")

    api.refuses(lambda: brief.post("/v1/token/renew"), 401, "unauthorized")
    assert api.last_event()["reason"] == "token_expired"
    api.refuses(lambda: launch.ask_to_register(DATA), 401, "unauthorized")
    assert survivor.is_valid()
    assert api.revoke("token", launch.id) == 1
    assert not survivor.is_valid()


def test_an_app_at_its_limit_is_told_so_and_can_still_sign_in_to_revoke(broker):
    api = broker.start(LANYARD_MAX_APP_CREDENTIALS="3")
    app = api.app()
    first, _ = app.launch_token(DATA), app.launch_token(DATA)
    assert "LANYARD_MAX_APP_CREDENTIALS" in api.refuses(lambda: app.ask_for_launch_token(DATA), 429)
    api.app().launch_token(DATA)

    again = app.log_in()
    ok(again.post("/v1/revoke", level="token", target=first.id))
    again.release()
    app.launch_token(DATA)
