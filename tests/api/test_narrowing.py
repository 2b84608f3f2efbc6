"""Nothing holds more than its parent: the four checks, and development mode."""

import pytest

from support.callers import CUSTOMERS, DATA, LOGS, ORDERS, LaunchToken
from support.replies import ok

UNIVERSAL = "*:*:*"

FITS = [
    ([CUSTOMERS], [CUSTOMERS]),
    ([DATA], [CUSTOMERS, ORDERS]),
    ([DATA, LOGS], ["write:logs:today", DATA]),
    (["read:*:*"], ["read:*:x"]),
    ([DATA], ["read:data:cust*", "read:data:顧客/名簿"]),
]
DOES_NOT_FIT = [
    ([CUSTOMERS], [DATA]),
    ([CUSTOMERS], [ORDERS]),
    ([CUSTOMERS], [CUSTOMERS, ORDERS]),
    ([CUSTOMERS], ["read:data:Customers"]),
    ([CUSTOMERS], ["read:data:customers/1"]),
    ([DATA, LOGS], ["write:data:x"]),
    (["read:*:*"], [CUSTOMERS]),
    (["*:data:*"], [CUSTOMERS]),
    (["read:data:cust*"], [CUSTOMERS]),
]


@pytest.mark.parametrize(("held", "asked"), FITS, ids=str)
def test_what_fits_passes_all_four_checks(api, held, asked):
    app = api.app(*held)
    agent = app.agent(*held)
    assert ok(app.ask_for_launch_token(*asked), 201)["policy"]["allowed_scope"] == asked
    assert app.launch_token(*held).register(*asked).claims["scope"] == asked
    assert agent.delegate(app.agent(*held), *asked).claims["scope"] == asked
    assert agent.may(*asked)


@pytest.mark.parametrize(("held", "asked"), DOES_NOT_FIT, ids=str)
def test_what_does_not_fit_fails_all_four_checks(api, held, asked):
    app = api.app(*held)
    agent, other, launch = app.agent(*held), app.agent(*held), app.launch_token(*held)
    api.refuses(lambda: app.ask_for_launch_token(*asked), 403, "forbidden")
    api.refuses(lambda: launch.ask_to_register(*asked), 403, "scope_violation")
    api.refuses(lambda: agent.ask_to_delegate(other, *asked), 403, "scope_violation")
    assert not agent.may(*asked)

    missing = [scope for scope in asked if scope not in held]
    denied = api.audit(app_id=app.id, outcome="denied")[:3]
    assert [(event["event_type"], event["reason"], event["scope"]) for event in denied] == [
        ("scope_ceiling_exceeded", "above_ceiling", missing),
        ("registration_policy_violation", "wider_than_launch_token", missing),
        ("delegation_attenuation_violation", "wider_than_delegator", missing),
    ]


def test_each_step_is_held_to_its_parent_and_not_to_the_ceiling(api, app):
    launch = app.launch_token(CUSTOMERS)
    api.refuses(lambda: launch.ask_to_register(ORDERS), 403, "scope_violation")

    lead, worker = app.agent(DATA), app.agent(DATA)
    delegate = lead.delegate(worker, CUSTOMERS)
    assert not delegate.may(ORDERS)
    api.refuses(lambda: delegate.ask_to_delegate(lead, ORDERS), 403, "scope_violation")


def test_an_admins_launch_token_obeys_the_app_it_names(api, app):
    def ask(*scope, **options):
        return api.admin.post("/v1/admin/launch-tokens", agent_name="worker", allowed_scope=scope, **options)

    api.refuses(lambda: ask("delete:data:*", app_id=app.id), 403, "forbidden")
    api.refuses(lambda: ask(DATA, app_id="no-such-app"), 404, "not_found")
    assert "app_id" in api.refuses(lambda: ask(DATA), 400, "invalid_request")

    agent = LaunchToken.from_reply(api.http, ask(DATA, app_id=app.id)).register(DATA)
    assert api.node_of(agent)["app_id"] == app.id
    ok(api.admin.delete(app.path))
    assert not agent.is_valid()


def test_an_app_cannot_borrow_another_apps_ceiling(api, app):
    wide = api.app("delete:data:*")
    api.refuses(lambda: app.ask_for_launch_token("delete:data:*", app_id=wide.id), 403, "forbidden")


@pytest.mark.parametrize("scope", ["admin:revoke:*", "app:agents:*", "admin:other:x", UNIVERSAL])
def test_no_ceiling_or_launch_token_holds_a_privileged_scope(api, app, scope):
    api.refuses(lambda: api.admin.post("/v1/admin/apps", name="privileged", scopes=[DATA, scope]), 400)
    api.refuses(lambda: api.admin.put(app.path, scopes=[DATA, scope]), 400)
    api.refuses(lambda: app.ask_for_launch_token(scope), 403, "forbidden")


def test_in_development_the_universal_scope_covers_task_scopes_only(broker):
    api = broker.start("--dev")
    assert ok(api.admin.get("/v1/admin/broker"))["mode"] == "development"
    app = api.app(UNIVERSAL)
    agent, other, launch = app.agent(UNIVERSAL), app.agent(DATA), app.launch_token(UNIVERSAL)
    assert agent.may(CUSTOMERS, "anything:at:all")

    for scope in ("admin:revoke:*", "app:agents:*"):
        assert not agent.may(scope)
        api.refuses(lambda scope=scope: app.ask_for_launch_token(scope), 403, "forbidden")
        api.refuses(lambda scope=scope: launch.ask_to_register(scope), 403, "scope_violation")
        api.refuses(lambda scope=scope: agent.ask_to_delegate(other, scope), 403, "scope_violation")
    api.refuses(lambda: agent.post("/v1/revoke", level="all"), 403, "insufficient_scope")


def test_in_development_an_admins_launch_token_needs_no_app(broker):
    api = broker.start("--dev")

    def ask(scope):
        return api.admin.post("/v1/admin/launch-tokens", agent_name="worker", allowed_scope=[scope])

    assert LaunchToken.from_reply(api.http, ask(DATA)).register(CUSTOMERS).may(CUSTOMERS)
    api.refuses(lambda: ask("admin:revoke:*"), 403, "forbidden")


def test_a_universal_scope_left_over_from_development_covers_nothing(broker):
    app = broker.start("--dev").app(UNIVERSAL)
    agent = app.agent(UNIVERSAL)
    broker.stop()

    api = broker.start()
    app.http = agent.http = api.http
    assert ok(api.admin.get("/v1/admin/broker"))["mode"] == "production"
    api.switch(True)
    assert not agent.may(CUSTOMERS)
    assert api.edit_check(agent.token) == "no_edit_scope"
    api.refuses(lambda: app.ask_for_launch_token(CUSTOMERS), 403, "forbidden")
    api.refuses(lambda: app.ask_for_launch_token(UNIVERSAL), 403, "forbidden")
