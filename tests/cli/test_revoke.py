"""`lanyard revoke`."""

import pytest

from cli.shell import DONE, MISUSED, REFUSED
from support.broker import ADMIN_SECRET
from support.callers import DATA, unique
from support.sample_tree import EVERYTHING, FROM_LEAD, UNDER_APP, SampleTree
from support.terminal import Terminal

CASES = {
    "token": (lambda sample: ["token", sample.node_ids["lead"]], FROM_LEAD | {"lead"}),
    "jti": (lambda sample: ["token", sample.to_checker.jti], {"to_checker"}),
    "agent": (lambda sample: ["agent", sample.checker.id], {"checker", "to_checker", "from_worker"}),
    "agent by node": (lambda sample: ["agent", sample.node_ids["checker"]], {"checker", "to_checker", "from_worker"}),
    "chain": (lambda sample: ["chain", sample.node_ids["lead"]], FROM_LEAD),
    "task": (lambda sample: ["task", sample.task], FROM_LEAD | {"lead", "checker"}),
    "app": (lambda sample: ["app", sample.api.credential(sample.app_token.id)["name"]], UNDER_APP),
    "all": (lambda _: ["all"], EVERYTHING),
}


@pytest.mark.parametrize(("words", "ends"), CASES.values(), ids=CASES)
def test_what_is_shown_is_what_ends(api, lanyard, words, ends):
    api.revoke("all")
    sample = SampleTree(api)
    command, ids = ["revoke", *words(sample)], {sample.node_ids[name] for name in ends}

    assert set(lanyard.json(*command, "--dry-run")["ids"]) == ids
    unasked = lanyard(*command, code=MISUSED).stderr
    assert {node for node in sample.node_ids.values() if node in unasked} == ids
    assert ("--yes" in unasked, sample.ended()) == (True, set())

    assert lanyard.json(*command, "--yes")["count"] == len(ends)
    assert sample.ended() == ends


@pytest.mark.parametrize(("answer", "code"), [("y", DONE), ("n", REFUSED), ("", REFUSED)])
def test_a_person_sees_the_preview_and_decides(api, lanyard, app, answer, code):
    agent = app.agent(DATA)
    node = api.node_of(agent)["id"]
    with Terminal("revoke", "agent", agent.id, env=lanyard.env) as terminal:
        terminal.expect(rf"(?s){node}.*Revoke 1 credential\? \[y/N\]")
        assert agent.is_valid()
        terminal.answer(answer)
        assert terminal.exit_code() == code
    assert agent.is_valid() == (code != DONE)


@pytest.mark.parametrize(("answer", "code"), [("y", DONE), ("n", REFUSED)])
def test_a_person_is_asked_though_the_token_comes_from_a_file(lanyard, app, tmp_path, answer, code):
    agent, file = app.agent(DATA), tmp_path / "leaked"
    file.write_text(agent.token)
    env = lanyard.with_env(LANYARD_ADMIN_SECRET=None).env
    with file.open() as leaked, Terminal("revoke", "token", "-", env=env, stdin=leaked) as terminal:
        terminal.answer_hidden("Admin secret: ", ADMIN_SECRET)
        terminal.answer(answer)
        assert terminal.exit_code() == code
    assert agent.is_valid() == (code != DONE)


@pytest.mark.parametrize("level", ["token", "task"])
def test_an_id_that_ends_nothing_is_said_to_be_barred(lanyard, level):
    said = lanyard("revoke", level, unique("typo"), "--yes").stderr
    assert ("refused from now on" in said, "Revoked" in said) == (True, False)


@pytest.mark.parametrize("command", ["audit", "calls", "calls try --never a=b"])
def test_a_token_in_place_of_a_credentials_id_is_refused_and_does_not_read_as_no_match(lanyard, app, command):
    agent = app.agent(DATA)
    said = lanyard(*command.split(), "--credential", agent.token, code=MISUSED).stderr
    assert ("never an argument" in said, agent.token in said) == (True, False)
    lanyard(*command.split(), "--credential", agent.jti)


@pytest.mark.parametrize("id", [".", ".."])
def test_a_dot_in_place_of_an_id_reaches_no_other_route(lanyard, id):
    for command in (["revoke", "agent", id, "--yes"], ["explain", id, DATA], ["request", "deny", id]):
        assert "no name or id is" in lanyard(*command, code=REFUSED).stderr


def test_a_yes_in_a_pipe_is_not_a_person(lanyard, app):
    agent = app.agent(DATA)
    lanyard("revoke", "agent", agent.id, stdin="y\n", code=MISUSED)
    assert agent.is_valid()


def test_a_leaked_token_is_revoked_from_standard_input(api, lanyard, app):
    agent, launch = app.agent(DATA), app.launch_token(DATA)
    for token in (agent.token, launch.token):
        done = lanyard("revoke", "token", "-", "--yes", "--json", stdin=f"{token}\r\n")
        assert token not in done.stdout + done.stderr
    assert (agent.is_valid(), api.credential(launch.id)["state"]) == (False, "revoked")


def test_what_revoking_would_not_end_is_refused_with_the_remedy(lanyard, app):
    agent = app.agent(DATA)
    for text, says in [(app.client_secret, "rotate app-secret"), (ADMIN_SECRET, "rotate admin-secret"), ("x", "know")]:
        assert says in lanyard("revoke", "token", "-", "--yes", stdin=text, code=REFUSED).stderr
    assert "revoke agent" in lanyard("revoke", "token", agent.id, "--yes", code=MISUSED).stderr
    assert agent.is_valid()


@pytest.mark.parametrize("words", ["agent 0123", "agent spiffe://lanyard.local/agent/a/b/c", "chain x", "app nobody"])
def test_a_mistyped_target_never_looks_like_success(lanyard, words):
    assert "no a" in lanyard("revoke", *words.split(), "--yes", code=REFUSED).stderr


@pytest.mark.parametrize("words", ["all reports", "app", "task"])
def test_a_missing_or_spare_target_ends_nothing(lanyard, app, words):
    lanyard("revoke", *words.split(), "--yes", code=MISUSED)
    assert app.is_valid()


def test_a_task_can_be_barred_before_it_starts(lanyard, app):
    task = unique("task")
    assert "No live credential" in lanyard("revoke", "task", task, "--yes").stderr
    assert app.launch_token(DATA).ask_to_register(DATA, task_id=task).status_code == 403


def test_a_closed_pipe_does_not_stop_a_revocation(lanyard, app):
    agent = app.agent(DATA)
    lanyard.into_a_closed_pipe("revoke", "agent", agent.id, "--yes", "--json")
    assert not agent.is_valid()


def test_a_preview_cuts_long_scopes(api, lanyard):
    scopes = [f"read:data:{number}-{'x' * 200}" for number in range(64)]
    app = api.app(*scopes)
    app.launch_token(*scopes)
    shown = lanyard("revoke", "app", app.id, "--dry-run").stdout
    assert ("… (64 scopes)" in shown, len(shown) < 1000) == (True, True)
