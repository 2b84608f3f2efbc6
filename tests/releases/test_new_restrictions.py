"""A restriction that the last release lacks is never dropped in silence."""

import pytest

from gates.provider import Key
from support.callers import DATA
from support.replies import ok


@pytest.fixture
def key_file(broker):
    (broker.home / "key.pem").write_text(Key().pem)
    return "key.pem"


@pytest.mark.parametrize("binaries", ["new CLI, old broker"], indirect=True)
def test_an_old_broker_is_not_sent_one(api, lanyard, key_file):
    app = api.app()
    with api.unchanged_but_for_sign_ins():
        lanyard(f"app pause {app.id}", code=1)
        lanyard("gate add shop --http --url http://127.0.0.1:0 --calls-per-minute 5", code=1)
        lanyard(f"issuer add ci --gate shop --public-key {key_file} --subject me", code=1)
    assert ok(api.admin.get("/v1/gates"))["gates"] == ok(api.admin.get("/v1/issuers"))["issuers"] == []


@pytest.mark.parametrize("binaries", ["old CLI, new broker"], indirect=True)
def test_an_old_command_line_keeps_each_and_reads_what_they_cause(api, lanyard, key_file):
    app = api.app()
    agent = app.agent(DATA)
    ok(api.admin.put(app.path, paused=True))
    ok(api.admin.put("/v1/gates/shop", kind="http", url="http://127.0.0.1:0", calls_per_minute=5))
    ok(api.admin.put("/v1/issuers/ci", gates=["shop"], public_key_pem=Key().pem, subjects=["me"]))
    assert (agent.is_valid(), app.ask_to_log_in().status_code) == (False, 403)

    lanyard(f"app update {app.id} --scope '{DATA}' --yes")
    lanyard("gate add shop --http --url http://127.0.0.1:0 --replace")
    lanyard(f"issuer add ci --gate shop --public-key {key_file} --replace")
    assert ok(api.admin.get(app.path))["paused"]
    assert ok(api.admin.get("/v1/gates/shop"))["calls_per_minute"] == 5
    assert ok(api.admin.get("/v1/issuers"))["issuers"][0]["subjects"] == ["me"]
    for command in ("audit", "audit export", "chain --all", "app list"):
        assert lanyard(command)
    lanyard("inspect", stdin=agent.token, code=1)


@pytest.mark.parametrize("binaries", ["new CLI, old broker"], indirect=True)
def test_an_old_broker_is_not_sent_rules(api, lanyard):
    app = api.app()
    with api.unchanged_but_for_sign_ins():
        for command in (
            "gate add shop --http --url http://127.0.0.1:0",
            f"app add other --scope '{DATA}'",
            f"app update {app.id}",
            "token edit shop",
            f"token launch --app {app.id} --scope '{DATA}'",
        ):
            lanyard(f"{command} --at-most amount=5", code=1)
    assert ok(api.admin.get("/v1/gates"))["gates"] == []


@pytest.mark.parametrize("binaries", ["old CLI, new broker"], indirect=True)
def test_an_old_command_line_keeps_rules_and_reads_their_refusals(api, lanyard):
    rules = [{"arguments": ["amount"], "at_most": 5}]
    app, token = api.app(rules=rules), api.edit_token("shop", rules=rules)
    ok(api.admin.put("/v1/gates/shop", kind="http", url="http://127.0.0.1:0", rules=rules))
    api.switch(True)
    assert api.edit_check(token.token, "shop", tool="pay") == "rule_violation"

    lanyard(f"app update {app.id} --scope '{DATA}' --yes")
    lanyard("gate add shop --http --url http://127.0.0.1:0 --replace")
    assert ok(api.admin.get(app.path))["rules"] == ok(api.admin.get("/v1/gates/shop"))["rules"] == rules
    for command in ("audit", "chain --all", "gate show shop"):
        assert lanyard(command)
    assert lanyard("inspect", stdin=token.token)
