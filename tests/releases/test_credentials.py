"""The commands for apps, tokens, revocation and the audit trail, against a broker of the other version."""

import json

import pytest

from support.callers import DATA, LOGS, ORDERS, App, LaunchToken
from support.replies import refused
from support.s3 import Storage, fails, status
from support.sample_tree import EVERYTHING, FROM_LEAD, UNDER_APP, SampleTree


def test_an_app_from_adding_to_removal(api, lanyard):
    secret = lanyard(f"app add reports --scope {DATA} --scope {LOGS} --token-ttl 10m")
    (listed,) = lanyard.json("app list")["apps"]
    assert (listed["scopes"], listed["token_ttl"]) == ([DATA, LOGS], 600)
    assert listed["client_id"] in lanyard("app show reports")
    app = App(api.http, id=listed["app_id"], client_id=listed["client_id"], client_secret=secret).log_in()
    reader, writer = app.agent(ORDERS), app.agent(LOGS)

    lanyard(f"app update reports --scope {DATA} --dry-run")
    assert writer.is_valid()
    lanyard(f"app update reports --scope {DATA} --yes")
    assert (reader.is_valid(), writer.is_valid()) == (True, False)

    lanyard("app remove reports --yes")
    assert not reader.is_valid()
    assert "reports" in lanyard("app list --all")


def test_a_launch_token_keeps_its_limits(api, app, lanyard):
    token = LaunchToken(api.http, lanyard(f"token launch --app {app.id} --scope {ORDERS} --max-ttl 70s"), id="")
    refused(token.ask_to_register(DATA), 403)
    claims = token.register(ORDERS).claims
    assert claims["exp"] - claims["iat"] == 70
    refused(token.ask_to_register(ORDERS), 401)


def test_an_edit_token_keeps_its_limits(api, lanyard):
    token = lanyard("token edit files --tool write_file --max-uses 1 --ttl 2m")
    claims = api.bearer(token).claims
    assert claims["exp"] - claims["iat"] == 120
    assert lanyard.json("inspect", stdin=token)["credential"]["state"] == "live"

    lanyard("remediation on --for 5m")
    assert "until" in lanyard.json("remediation status")
    verdicts = [api.edit_check(token, "files", tool=tool) for tool in ("move_file", "write_file", "write_file")]
    assert [verdict == "allowed" for verdict in verdicts] == [False, True, False]
    lanyard("remediation off")
    assert not api.is_switch_on()


def test_a_storage_token_keeps_its_limits(api, lanyard):
    app = api.app("read:storage:*", "write:storage:*")
    made = lanyard.json(f"token storage --app {app.id} --bucket notes --perms write")
    storage = Storage(made["endpoint"], made["token"], "notes")
    storage.put("ai/plan")
    with fails(403, "AccessDenied"):
        storage.get("ai/plan")
    assert status(api)["gateway"]["endpoint"] in lanyard("storage status")


def test_a_command_runs_as_an_agent(api, app, lanyard):
    as_app = {"LANYARD_CLIENT_ID": app.client_id, "LANYARD_CLIENT_SECRET": app.client_secret}
    agent = api.bearer(lanyard(f"run --scope {ORDERS} -- printenv LANYARD_TOKEN", **as_app))
    assert (agent.claims["scope"], agent.is_valid()) == ([ORDERS], False)


@pytest.mark.parametrize("level", ["token", "agent", "chain", "task", "app", "all"])
def test_revoking_ends_what_it_names_and_the_result_can_be_read(api, lanyard, level):
    sample = SampleTree(api)
    target, ended = {
        "token": (sample.to_worker.jti, FROM_LEAD),
        "agent": (sample.lead.id, FROM_LEAD | {"lead"}),
        "chain": (sample.lead.id, FROM_LEAD),
        "task": (sample.task, FROM_LEAD | {"lead", "checker"}),
        "app": (sample.app_token.id, UNDER_APP),
        "all": ("", EVERYTHING),
    }[level]
    lanyard(f"revoke {level} {target} --dry-run")
    assert sample.ended() == set()
    lanyard(f"revoke {level} {target} --yes")
    assert sample.ended() == ended

    assert "revoked" in lanyard("chain --all")
    assert lanyard.json("inspect", stdin=sample.to_worker.token, code=1)["credential"]["state"] == "revoked"


def test_the_audit_trail_is_read_exported_and_verified(api, lanyard):
    sample = SampleTree(api)
    refused(sample.worker.ask_to_delegate(sample.lead, DATA), 403)
    stored = [event["hash"] for event in api.audit()]

    assert [json.loads(line)["hash"] for line in lanyard("audit export").splitlines()][: len(stored)] == stored
    assert "delegation" in lanyard("audit --outcome denied")
    assert stored[-1] in lanyard("audit export --format csv")
    assert "intact" in lanyard("audit verify")
