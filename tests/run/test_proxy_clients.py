"""Unmodified programs find the proxy and trust its CA, and still trust what they did before."""

import io
import json
import os
import subprocess
import sys
import tarfile

import pytest

from gates.gate import HttpGate
from run.proxied import proxied
from support.mcp_servers import NODE_22
from support.replies import ok

# Node reads the proxy's variables from 22.21 on.
CLIENTS = {
    "curl": ["curl", "-sSf"],
    "urllib": [sys.executable, "-c", "import sys, urllib.request as r; print(r.urlopen(sys.argv[1]).read().decode())"],
    "requests": [sys.executable, "-c", "import sys, requests; print(requests.get(sys.argv[1]).text)"],
    "httpx": [sys.executable, "-c", "import sys, httpx; print(httpx.get(sys.argv[1]).text)"],
    "fetch": [NODE_22, "-e", "fetch(process.argv[1]).then((reply) => reply.text()).then(console.log)"],
    "node:http": [
        NODE_22,
        "-e",
        "const url = process.argv[1]; require(url.split(':')[0]).get(url, (reply) => reply.pipe(process.stdout))",
    ],
}


@pytest.mark.parametrize("client", CLIENTS)
def test_a_client_reaches_both_kinds_of_gate_and_a_host_with_none(api, lanyard, gate, serve, key, authority, client):
    plain, other = HttpGate(api, serve(tls=False), headers=gate.definition["headers"]), serve()
    trust = {"SSL_CERT_FILE": authority.certificate, "NODE_EXTRA_CA_CERTS": authority.certificate}
    with proxied(api, lanyard, gate.scope("read"), plain.scope("read"), **trust) as run:
        for url in (gate.definition["url"], plain.upstream.url, other.url):
            assert run(*CLIENTS[client], url).stdout.strip() == "done"
    seen = [web.requests[0].headers["Authorization"] for web in (gate.upstream, plain.upstream, other)]
    assert seen == [f"Bearer {key.value}", f"Bearer {key.value}", None]


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_git_clones_and_pushes(api, lanyard, gate, key, tmp_path, host):
    def backend(exchange):
        assert exchange.headers["Authorization"] == f"Bearer {key.value}"
        path, _, query = exchange.path.removeprefix("/api").partition("?")
        env = {"PATH": os.environ["PATH"], "GIT_PROJECT_ROOT": str(tmp_path), "GIT_HTTP_EXPORT_ALL": "1"}
        env |= {"REMOTE_USER": "agent", "PATH_INFO": path, "QUERY_STRING": query, "REQUEST_METHOD": exchange.command}
        env["CONTENT_TYPE"] = exchange.headers.get("Content-Type", "")
        answer = subprocess.run(["git", "http-backend"], input=exchange.body, capture_output=True, env=env)
        head, _, body = answer.stdout.partition(b"\r\n\r\n")
        exchange.reply(body, headers=dict(line.split(": ", 1) for line in head.decode().split("\r\n")))

    gate.save(speaks="git", read_only=None, url=gate.definition["url"].replace("127.0.0.1", host))
    gate.upstream.respond = backend
    api.switch(True)
    with proxied(api, lanyard, gate.scope("read")) as run:
        run("git", "init", "--bare", "app.git")
        run("git", "clone", f"{gate.definition['url']}/app.git", "work")
        # More than git sends in one piece.
        (tmp_path / "work/file").write_bytes(os.urandom(3 << 20))
        run("git", "-C", "work", "add", "file")
        run("git", "-C", "work", "-c", "user.name=a", "-c", "user.email=a@example.com", "commit", "-m", "change")
        push = ["git", "-C", "work", "push", "origin", "HEAD:refs/heads/agent"]
        assert run(*push, check=False).returncode != 0
        assert run("git", "-C", "app.git", "branch").stdout == ""
        ok(api.admin.post("/v1/grants", to=run.id, gate=gate.name), 201)
        run(*push)
        assert run("git", "-C", "app.git", "branch").stdout.strip() == "agent"


@pytest.mark.slow
def test_npm_installs_a_package_whose_tarball_has_an_absolute_url(api, lanyard, gate, key, tmp_path):
    gate.save(url=gate.definition["url"].replace("127.0.0.1", "localhost"))
    (tmp_path / ".npmrc").write_text("noproxy=localhost\ncafile=/dev/null\n")
    registry, about, packed = gate.definition["url"], {"name": "@team/tiny", "version": "1.0.0"}, io.BytesIO()
    (tmp_path / "about.json").write_text(json.dumps(about))
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.add(tmp_path / "about.json", "package/package.json")
    versions = {"1.0.0": about | {"dist": {"tarball": f"{registry}/files/tiny.tgz"}}}
    pages = {
        "/api/@team%2ftiny": {"name": about["name"], "versions": versions},
        "/api/files/tiny.tgz": packed.getvalue(),
    }
    gate.upstream.respond = lambda exchange: exchange.reply(pages[exchange.path])
    (tmp_path / "package.json").write_text("{}")
    with proxied(api, lanyard, gate.scope("read")) as run:
        run(
            "npm",
            "install",
            "--no-audit",
            "--fetch-retries=0",
            "--no-update-notifier",
            "--registry",
            f"{registry}/",
            "@team/tiny",
        )
    assert json.loads((tmp_path / "node_modules/@team/tiny/package.json").read_text()) == about
    assert {seen.path: seen.headers["Authorization"] for seen in gate.upstream.requests} == dict.fromkeys(
        pages, f"Bearer {key.value}"
    )
