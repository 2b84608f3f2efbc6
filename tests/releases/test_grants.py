"""Grants, the switch for chosen gates, and rules in an answer, with a partner that has none of them."""

import pytest

from support.replies import ok

READ, EDIT = "read:gate/shop:*", "edit:gate/shop:*"


@pytest.mark.parametrize("binaries", ["new CLI, old broker"], indirect=True)
def test_an_old_broker_is_not_turned_on_for_all_and_still_revokes(api, lanyard):
    app = api.app(READ)
    agent = app.agent(READ)
    with api.unchanged_but_for_sign_ins():
        lanyard(f"grant shop --to {app.id}", code=1)
        lanyard("remediation on --gate shop", code=1)
    lanyard(f"revoke agent {agent.id} --end-grants --yes")
    assert not agent.is_valid()


@pytest.mark.parametrize("binaries", ["old CLI, new broker"], indirect=True)
def test_an_old_command_line_shows_and_revokes_a_grant(api, lanyard):
    app = api.app(READ)
    agent = app.agent(READ)
    grant = ok(api.admin.post("/v1/grants", to=app.id, gate="shop"), 201)["id"]
    delegate = agent.delegate(app.agent(READ), EDIT)
    api.switch(True, gates=["shop"])
    assert api.edit_check(agent.token, "shop") == "allowed"
    for command in ("audit", "audit export", "remediation status"):
        assert lanyard(command)
    assert grant in lanyard("chain --all")
    lanyard("inspect", stdin=delegate.token)
    lanyard(f"revoke token {grant} --yes")
    assert not delegate.is_valid()
