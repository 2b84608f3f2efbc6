"""The flags that give rules, and the commands that show them."""

import json

import pytest

from cli.shell import MISUSED, REFUSED, rows
from support.callers import unique
from support.replies import ok

SCOPE = "edit:gate/files:*"
NO_ENV = {"arguments": ["*"], "never": ["**/.env"]}
FLAG = ("--never", "*=**/.env")
SENTENCE = "In any call, no argument may be **/.env"


def test_flags_and_a_file_make_one_list(api, lanyard, tmp_path):
    folder = tmp_path / "app [1]"
    folder.mkdir()
    flags = ["--only", "path,paths=./docs/**", "--at-most", "order.amount=99.5", "--only", "path,paths=/tmp/*"]
    flags += ["--for-calls", "edit", "--rules", "-"]
    made = lanyard.with_env(HOME=folder).json("token", "edit", "files", *flags, stdin=json.dumps([NO_ENV]))
    assert api.credential(made["id"])["rules"] == [
        NO_ENV,
        {"calls": "edit", "arguments": ["path", "paths"], "only": [rf"{tmp_path}/app \[1\]/docs/**", "/tmp/*"]},
        {"calls": "edit", "arguments": ["order.amount"], "at_most": 99.5},
    ]
    assert "plain text" in lanyard("token", "edit", "files", "--only", "path=docs/**").stderr


@pytest.mark.parametrize(
    ("rule", "warning"),
    [
        ({"arguments": ["refs"], "never": ["main"]}, "Write refs/heads/main"),
        ({"arguments": ["path"], "never": [".env"]}, "plain text"),
        ({"arguments": ["*"], "never": ["*.pem"]}, "plain text"),
        ({"arguments": ["source"], "never": ["~/.ssh/**"]}, "plain text"),
        ({"arguments": ["refs", "deletes"], "never": ["refs/heads/main", "**"]}, None),
        ({"arguments": ["*"], "never": ["**/.env", "DROP *"]}, None),
    ],
)
def test_a_glob_that_would_miss_what_it_seems_to_name_gets_a_warning(lanyard, rule, warning):
    said = lanyard("token", "edit", "files", "--rules", "-", stdin=json.dumps([rule])).stderr
    assert warning in said if warning else "warning:" not in said


def test_a_rule_about_a_gate_that_is_not_defined_gets_a_warning(api, lanyard):
    gate, app = unique("gate"), unique("app")
    ok(api.admin.put(f"/v1/gates/{gate}", kind="http", url="http://127.0.0.1:9"))
    rules = json.dumps([NO_ENV | {"gate": name} for name in (gate, "misspelt")])
    for command in (["add", app, "--scope", f"read:gate/{gate}:*"], ["update", app]):
        said = lanyard("app", *command, "--rules", "-", stdin=rules).stderr
        assert (said.count("warning:"), said.count("no gate is named misspelt")) == (1, 1)


def test_every_command_that_makes_something_takes_them_and_shows_them(api, lanyard):
    gate, app = unique("gate"), api.app(SCOPE)
    lanyard("gate", "add", gate, "--http", "--url", "http://127.0.0.1:9", *FLAG)
    lanyard("gate", "add", gate, "--http", "--url", "http://127.0.0.1:9", "--replace")
    assert rows(lanyard("gate", "show", gate).stdout)["Rule"] == SENTENCE
    made = [
        lanyard.json("token", "read", gate, *FLAG)["id"],
        lanyard.json("token", "launch", "--app", app.id, "--scope", SCOPE, *FLAG)["id"],
        lanyard.json("app", "add", unique("app"), "--scope", SCOPE, *FLAG)["app_id"],
    ]
    lanyard.as_app(app).with_env(LANYARD_ADMIN_SECRET=None)("run", "--scope", SCOPE, *FLAG, "--", "true")
    made.append(api.credentials(app_id=app.id, kind="agent")[0]["parent_id"])
    assert [api.credential(node)["rules"] for node in made] == [[NO_ENV]] * 4
    assert f"rule: {SENTENCE}" in lanyard("chain").stdout

    lanyard("app", "update", app.id, *FLAG)
    lanyard("app", "update", app.id, "--token-ttl", "5m")
    assert SENTENCE in lanyard("app", "show", app.id).stdout
    lanyard("app", "update", app.id, "--rules", "-", stdin="[]")
    assert "rules" not in ok(api.admin.get(app.path))


def test_explain_and_inspect_name_the_rule(api, lanyard):
    api.switch(True)
    token = api.edit_token("files", label="mine", rules=[NO_ENV])
    question = ("explain", token.id, "edit:gate/files:write_file")
    assert rows(lanyard(*question).stdout)["Answer"] == "allowed, if its arguments pass the rules"
    assert rows(lanyard(*question, "--arguments", '{"path": "/a"}').stdout)["Answer"] == "allowed"
    shown = rows(lanyard(*question, "--arguments", '{"path": ".env"}', code=REFUSED).stdout)
    assert (shown["Answer"], shown["Rule"]) == ("refused (rule_violation)", SENTENCE)
    assert shown["Added by"].startswith('edit token "mine"')
    assert SENTENCE in lanyard("inspect", stdin=token.token).stdout


@pytest.mark.parametrize(
    ("flags", "stdin", "named"),
    [
        (["--only", "path"], "", "="),
        (["--never", "path=[a"], "", "bad glob"),
        (["--at-most", "amount=lots"], "", "number"),
        (["--for-calls", "edit"], "", "--only"),
        (["--rules", "-"], '[{"arguments": ["a"], "nevr": ["x"]}]', "nevr"),
        (["--rules", "-"], '[{"arguments": ["a"], "at_most": 1, "at_most": 9}]', "twice"),
    ],
)
def test_a_mistake_makes_nothing(api, lanyard, flags, stdin, named):
    with api.unchanged_but_for_sign_ins():
        assert named in lanyard("token", "edit", "files", *flags, stdin=stdin, code=MISUSED).stderr
