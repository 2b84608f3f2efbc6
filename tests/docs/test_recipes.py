"""Each recipe, followed as it is written, and then held to what it promises."""

import os
import re
import subprocess

from docs.manual import KEY, Example, configured_server, examples, prose
from gates.web import WebServer
from support.broker import ROOT
from support.mcp_clients import connect
from support.replies import ok

PAGE = "docs/recipes.md"
FOLDER = "Hold a coding agent to one folder"
GIT = "Give an agent a Git host"
LEAK = "Deal with a leaked token"
SERVICE = "Protect a service of your own"


def test_no_recipe_is_left_out():
    assert re.findall(r"^## (.*)", prose(ROOT / PAGE), re.MULTILINE) == [FOLDER, GIT, LEAK, SERVICE]


def test_a_coding_agent_is_held_to_one_folder(follow, broker):
    shop, other = broker.home / "src/shop", broker.home / "src/other"
    for folder in (shop, other):
        folder.mkdir(parents=True)
        (folder / ".env").write_text("KEY=1\n")
        (folder / "main.py").write_text("as it was")

    follow(examples(PAGE, FOLDER))

    assert (shop / "notes.txt").read_text() == "Hello\n"
    with connect(configured_server(broker.home, "files")) as client:
        assert client.call("read_text_file", path=f"{other}/main.py").ok() == "as it was"
        client.call("read_text_file", path=f"{shop}/.env").refused("rule_violation")
        client.call("write_file", path=f"{shop}/main.py", content="new").ok()
        client.call("write_file", path=f"{other}/main.py", content="new").refused("rule_violation")
        client.call("move_file", source=f"{other}/main.py", destination=f"{shop}/a.py").refused("rule_violation")
    assert [(folder / "main.py").read_text() for folder in (shop, other)] == ["new", "as it was"]


def test_an_agent_with_a_git_host(follow, broker, tmp_path):
    """The host is Git's own HTTP backend, beside an API that accepts every request."""
    root = tmp_path / "host"
    root.mkdir()
    (broker.home / ".gitconfig").write_text("[user]\nname = backend-dev\nemail = backend-dev@example.com\n")

    def git(*words, body=b"", **variables):
        env = {"PATH": os.environ["PATH"], "HOME": str(broker.home), **variables}
        return subprocess.run(["git", *words], cwd=root, env=env, input=body, capture_output=True, check=True).stdout

    def serve(exchange):
        path, _, query = exchange.path.partition("?")
        if path.startswith("/api/"):
            exchange.reply({}, status=201)
            return
        answer = git(
            "http-backend",
            body=exchange.body,
            GIT_PROJECT_ROOT=str(root),
            GIT_HTTP_EXPORT_ALL="1",
            GIT_PROTOCOL=exchange.headers.get("Git-Protocol", ""),
            REMOTE_USER="agent",
            PATH_INFO=path,
            QUERY_STRING=query,
            REQUEST_METHOD=exchange.command,
            CONTENT_TYPE=exchange.headers.get("Content-Type", ""),
        )
        head, _, body = answer.partition(b"\r\n\r\n")
        exchange.reply(body, headers=dict(line.split(": ", 1) for line in head.decode().split("\r\n")))

    git("init", "--initial-branch=main", "first")
    git("-C", "first", "commit", "--allow-empty", "-m", "Start")
    git("clone", "--bare", "first", "team/app.git")
    overreach = Example(
        "sh",
        """lanyard run --scope 'read:gate/gitea:*' -- sh -c 'for call in "PATCH app/issues/1" "DELETE app"; do
            curl -sS -X ${call% *} -H "Authorization: token $LANYARD_TOKEN" \
                "$LANYARD_URL/gate/gitea/repos/team/${call#* }"
        done' | jq -r .error_code\n""",
        "rule_violation\nrule_violation",
    )
    with WebServer() as host:
        host.respond = serve
        follow([*examples(PAGE, GIT), overreach], {"https://git.example.com": host.url})

    branches = git("-C", "team/app.git", "for-each-ref", "--format=%(refname:short): %(subject)")
    assert branches.decode().splitlines() == ["agent/fix: Fix the bug", "main: Start"]
    assert {request.headers["Authorization"] for request in host.requests} == {f"token {KEY}"}
    api_calls = [(request.command, request.path) for request in host.requests if request.path.startswith("/api/")]
    assert api_calls == [("POST", "/api/v1/repos/team/app/issues/1/comments")]


def test_a_leaked_token(follow, broker):
    leak, revoke, look = examples(PAGE, LEAK)
    broker.api.switch(True)
    follow([leak])
    token = (broker.home / "agent.log").read_text().split("=")[1].strip()

    def may_refund():
        return ok(broker.api.anyone.post("/v1/edit/check", token=token, gate="billing", tool="refund"))["allowed"]

    assert may_refund()
    follow([revoke, Example("sh", f"{{\n{look.code}}} | grep -oE 'call-|token_revoked'\n", "call-\ntoken_revoked")])
    assert not may_refund()


def test_a_service_of_your_own(follow, broker):
    def asking(token: str, answer: str) -> Example:
        code = f"import guard; print(guard.may_list_orders({token!r}), guard.may_refund({token!r}, 40))"
        return Example("python", code, answer)

    follow(examples(PAGE, SERVICE))

    stranger = broker.api.app("read:data:*").agent("read:data:*").token
    follow([asking(stranger, "False False")])
    editor = ok(broker.api.admin.post("/v1/edit-tokens", gate="shop"), 201)["token"]
    follow([asking(editor, "… True")])
    broker.kill()
    follow([asking(editor, "False False")])
