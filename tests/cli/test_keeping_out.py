"""Pausing an app, a gate's rate and a provider's subjects, from the command line."""

from cli.shell import MISUSED
from gates.provider import Key
from support.callers import DATA


def test_an_app_is_paused_shown_as_such_and_resumed(lanyard, app):
    agent = app.agent(DATA)
    assert lanyard.json("app", "pause", app.id)["paused"]
    assert not agent.is_valid()
    assert "(paused)" in lanyard("app", "list").stdout
    assert "paused" in lanyard("chain", "--app", app.id).stdout
    assert not lanyard.json("app", "resume", app.id)["paused"]
    assert agent.is_valid()


def test_keep_out_pauses_the_agents_app_but_not_in_a_dry_run(lanyard, api, app):
    agent = app.agent(DATA)
    with api.unchanged_but_for_sign_ins():
        lanyard("revoke", "agent", agent.id, "--keep-out", "--dry-run")
        lanyard("revoke", "task", "any", "--keep-out", "--yes", code=MISUSED)
    assert lanyard.json("revoke", "agent", agent.id, "--keep-out", "--yes")["count"] == 1
    api.refuses(app.ask_to_log_in, 403, "app_paused")


def test_replacing_a_gate_keeps_its_rate_until_it_is_set_to_zero(lanyard):
    add = ("gate", "add", "shop", "--http", "--url", "http://127.0.0.1:0", "--replace")
    for flags, limit in [(("--calls-per-minute", "30"), 30), ((), 30), (("--calls-per-minute", "0"), None)]:
        lanyard(*add, *flags)
        assert lanyard.json("gate", "show", "shop").get("calls_per_minute") == limit


def test_a_provider_with_no_subjects_is_warned_of(own_shell, broker):
    (broker.home / "key.pem").write_text(Key().pem)
    add = ("issuer", "add", "ci", "--gate", "shop", "--public-key", "key.pem", "--replace")

    def doctor_warns() -> bool:
        with own_shell.start("doctor", "--data-dir", broker.data_dir) as doctor:
            return "trusted for every subject" in doctor.communicate()[0]

    assert "trusted for every subject" in own_shell(*add).stderr
    assert doctor_warns()
    own_shell(*add, "--subject", "repo:acme/app:*", "--subject", "me")
    assert own_shell.json(*add)["subjects"] == ["repo:acme/app:*", "me"]
    assert not doctor_warns()
    assert "subjects" not in own_shell.json(*add, "--any-subject")
