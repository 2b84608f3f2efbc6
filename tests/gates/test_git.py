"""A gate that speaks git, between the real git and its own HTTP backend."""

import os
import random
import subprocess

import pytest

from gates.gate import HttpGate
from support.replies import ok, refused
from support.waiting import wait_for

KEY = "real-key-7f3a9c1e5b"
AGENT_BRANCHES = {"calls": "edit", "arguments": ["refs"], "only": ["refs/heads/agent/**"]}
NEVER_MAIN = {"arguments": ["refs"], "never": ["refs/heads/main"]}


class Host:
    """The repositories team/app and team/secret behind a gate, and a working copy to push from."""

    def __init__(self, api, web, home):
        self.home, self.web = home, web
        self.env = {"PATH": os.environ["PATH"], "HOME": str(home), "GIT_TERMINAL_PROMPT": "0", "LC_ALL": "C"}
        self.git("init", "--initial-branch=main", "work")
        self.commit(b"one")
        for name in ("app", "secret"):
            self.git("clone", "--bare", "work", f"team/{name}.git")
        self.git("-C", "team/app.git", "config", "receive.advertisePushOptions", "true")
        self.commit(b"two")
        ok(api.admin.put("/v1/secrets/git-key", value=KEY))
        self.gate = HttpGate(api, web, speaks="git", headers={"Authorization": "Bearer {{secret:git-key}}"})
        web.respond = self._serve

    def git(self, *words, check=True):
        return subprocess.run(["git", *words], cwd=self.home, env=self.env, capture_output=True, text=True, check=check)

    def commit(self, content):
        (self.home / "work/file").write_bytes(content)
        self.git("-C", "work", "add", "file")
        self.git("-C", "work", "-c", "user.name=a", "-c", "user.email=a@example.com", "commit", "-m", "change")

    def url(self, holder, repository="team/app.git"):
        base = self.gate.api.url.replace("://", f"://agent:{holder.token}@")
        return f"{base}/gate/{self.gate.name}/{repository}"

    def push(self, holder, *words):
        """What git says if the push is refused, once it is shown to have changed nothing."""
        before = self.refs
        pushed = self.git("-C", "work", "push", self.url(holder), *words, check=False)
        assert (self.refs != before) == (pushed.returncode == 0), pushed.stderr
        return pushed.stderr if pushed.returncode else None

    @property
    def refs(self):
        return self.git("-C", "team/app.git", "for-each-ref").stdout

    def _serve(self, exchange):
        assert exchange.headers["Authorization"] == f"Bearer {KEY}"
        path, _, query = exchange.path.partition("?")
        variables = {
            "GIT_PROJECT_ROOT": str(self.home),
            "GIT_HTTP_EXPORT_ALL": "1",
            "REMOTE_USER": "a",
            "PATH_INFO": path,
            "QUERY_STRING": query,
            "REQUEST_METHOD": exchange.command,
            "CONTENT_TYPE": exchange.headers.get("Content-Type", ""),
            "HTTP_CONTENT_ENCODING": exchange.headers.get("Content-Encoding", ""),
            "GIT_PROTOCOL": exchange.headers.get("Git-Protocol", ""),
        }
        answer = subprocess.run(
            ["git", "http-backend"], input=exchange.body, capture_output=True, env=self.env | variables
        )
        head, _, body = answer.stdout.partition(b"\r\n\r\n")
        exchange.reply(body, headers=dict(line.split(": ", 1) for line in head.decode().split("\r\n")))


@pytest.fixture
def host(api, web, tmp_path):
    api.switch(True)
    return Host(api, web, tmp_path)


@pytest.mark.parametrize("version", [0, 2])
def test_a_clone_is_a_read_and_a_push_is_an_edit(api, host, version):
    api.switch(False)
    host.git("-c", f"protocol.version={version}", "clone", host.url(host.gate.reader), "copy")
    assert (host.home / "copy/file").read_bytes() == b"one"
    token = host.gate.edit_token(max_uses=1)
    assert "[remote rejected] main -> main (Lanyard refused it [remediation_disabled]" in host.push(token, "main")
    api.switch(True)
    assert "no_edit_scope" in host.push(host.gate.reader, "main")
    assert host.push(token, "main") is None
    assert token.token not in host.web.journal


def test_a_rule_keeps_pushes_to_some_branches(api, host):
    token = host.gate.edit_token(rules=[AGENT_BRANCHES, {"arguments": ["deletes", "options"], "never": ["**"]}])
    assert host.push(token, "main:agent/fix") is None
    for words, argument in [
        (["main"], "refs"),
        (["main:agent/other", "main:main"], "refs"),
        (["main:refs/tags/agent/v1"], "refs"),
        ([":agent/fix"], "deletes"),
        (["-o", "repo.private=false", "main:agent/other"], "options"),
    ]:
        assert f"[rule_violation]: the argument {argument} " in host.push(token, *words)
    line = ok(api.admin.get("/v1/calls", gate=host.gate.name, outcome="ok", mutating=True))["calls"][0]
    shown = [line["arguments"][name] for name in ("repository", "refs", "deletes")]
    assert shown == ["team/app", ["refs/heads/agent/fix"], []]


def test_a_push_that_streams_is_judged_and_spends_one_use(host):
    host.commit(random.Random(1).randbytes(3 << 20))
    token = host.gate.edit_token(rules=[AGENT_BRANCHES], max_uses=1)
    assert host.push(token, "main")
    assert host.push(token, "main:agent/large") is None


def test_a_rule_on_the_repository_holds_for_every_spelling_of_it(host):
    host.gate.save(rules=[{"arguments": ["repository"], "never": ["team/secret"]}])
    host.git("ls-remote", host.url(host.gate.reader))
    host.web.requests.clear()
    for repository in ["team/secret", "team/secret.git", "TEAM/%73ecret.git", "team//secret.git"]:
        said = host.git("ls-remote", host.url(host.gate.reader, repository), check=False).stderr
        assert "remote: Lanyard refused it [rule_violation]: the argument repository " in said
    assert host.gate.api.http.get(
        f"{host.gate.endpoint}/team/secret.git/HEAD", headers=host.gate.reader.headers
    ).is_error
    assert host.web.requests == []


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("git-receive-pack", {}),
        ("git%2Dreceive-pack", {}),
        ("git-receive-pack/", {}),
        ("git-receive-pack?refs=refs/heads/agent/x", {}),
        ("git-receive-pack", {"Content-Encoding": "gzip"}),
        ("git-receive-pack", {"Content-Type": "text/plain"}),
    ],
)
def test_a_push_in_disguise_does_not_get_round_a_rule(api, host, path, headers):
    line = f"{'1' * 40} {'2' * 40} refs/heads/main\0report-status"
    headers = {"Content-Type": "application/x-git-receive-pack-request"} | headers
    for rule in (AGENT_BRANCHES, NEVER_MAIN):
        sent = headers | host.gate.edit_token(rules=[rule]).headers
        reply = api.http.post(
            f"{host.gate.endpoint}/team/app.git/{path}", content=f"{len(line) + 4:04x}{line}0000", headers=sent
        )
        assert reply.json()["error_code"] == "rule_violation"
    assert host.web.requests == []


@pytest.mark.parametrize(
    ("query", "media", "body"),
    [
        ("", "application/json", "{}"),
        ("", "", "content=x"),
        ("?content=x", "", "0000"),
        ("?_method=DELETE", "", "0000"),
    ],
)
def test_an_apis_route_that_ends_like_a_fetch_is_still_an_edit(api, host, query, media, body):
    headers = host.gate.reader.headers | {"Content-Type": media or "application/x-git-upload-pack-request"}
    reply = api.http.post(f"{host.gate.endpoint}/api/contents/git-upload-pack{query}", content=body, headers=headers)
    refused(reply, 403, "no_edit_scope")
    assert host.web.requests == []


def test_a_gate_that_does_not_speak_git_takes_a_clone_for_an_edit(api, host):
    assert "speaks" not in host.gate.save(speaks="http")
    assert host.git("clone", host.url(host.gate.reader), "copy", check=False).returncode
    assert {seen.command for seen in host.web.requests} == {"GET"}


def test_rules_are_tried_on_recorded_pushes_with_certainty_though_their_packs_are_cut(api, host):
    token = host.gate.edit_token()
    assert host.push(token, "main:agent/fix") is None
    assert host.push(token, "main") is None
    api.http.delete(f"{host.gate.endpoint}/api/branches/main", headers=token.headers)

    def tried():
        page = ok(api.admin.post("/v1/rules/try", rules=[NEVER_MAIN | {"calls": "edit"}], gate=host.gate.name))
        return page if page["passed"] + len(page["calls"]) == 3 else None

    page = wait_for(tried, "the calls to be recorded")
    assert [(call["violation"]["cause"], call.get("doubt")) for call in page["calls"]] == [
        ("the argument refs could be in a part of the call that cannot be read", None),
        ("the argument refs names something forbidden", None),
    ]
