"""`lanyard run --proxy`: which requests go through a gate, what they carry, and what is refused."""

import json
import ssl
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from threading import Event

import pytest
from cryptography import x509

from cli.shell import MISUSED, REFUSED
from gates.gate import HttpGate
from gates.web import WebServer
from run.proxied import exchange, proxied
from support.certificates import Authority
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for


@pytest.fixture
def run(api, lanyard, gate, authority):
    """A run that may read at `gate`, started by a user who trusts the tests' CA."""
    with proxied(api, lanyard, gate.scope("read"), NODE_EXTRA_CA_CERTS=authority.certificate) as run:
        yield run


def test_a_request_gets_the_real_key_and_is_blanked_and_recorded_as_the_agents(api, run, gate, key):
    web = gate.upstream
    web.respond = lambda exchange: exchange.reply(f"you sent {exchange.headers['Authorization']}")
    assert run.get(f"{web.url}/api/items/a%2Fb?page=2").text == f"you sent Bearer {key.blanked}"
    (seen,) = web.requests
    assert (seen.path, seen.headers["Authorization"]) == ("/api/items/a%2Fb?page=2", f"Bearer {key.value}")
    (call,) = wait_for(lambda: ok(api.admin.get("/v1/calls", gate=gate.name))["calls"], "the call's line")
    assert api.node_of(run.agent)["id"] in json.dumps(call)
    assert api.node_of(run.agent)["run"]["mode"] == "proxy"
    assert key.value not in json.dumps(run.env)


def test_an_edit_gets_the_gates_refusal_until_the_agent_has_a_grant(api, run, gate):
    api.switch(True)
    reply = run.request("PUT", f"{gate.upstream.url}/api/note", content="text")
    assert (reply.status_code, reply.json()["error_code"]) == (403, "no_edit_scope")
    assert gate.upstream.requests == []
    ok(api.admin.post("/v1/grants", to=run.id, gate=gate.name), 201)
    assert run.request("PUT", f"{gate.upstream.url}/api/note", content="text").text == "done"
    assert gate.upstream.requests[0].body == b"text"


def test_the_runs_rules_hold(api, lanyard, gate):
    with proxied(api, lanyard, gate.scope("read"), flags=("--at-most", "count=5")) as run:
        assert run.get(f"{gate.upstream.url}/api?count=6").json()["error_code"] == "rule_violation"
        assert gate.upstream.requests == []


def test_the_longest_url_wins_and_another_path_is_refused(api, lanyard, gate):
    web = gate.upstream
    inner = HttpGate(api, web, url=f"{web.url}/api/admin", headers={"X-Gate": "inner"})
    with proxied(api, lanyard, gate.scope("read"), inner.scope("read")) as run:
        for path in ("/api/admin/x", "/api/administrators"):
            assert run.get(web.url + path).text == "done"
        assert [seen.headers["X-Gate"] for seen in web.requests] == ["inner", None]
        assert f"{web.url}/api/" in refused(run.get(f"{web.url}/apis"), 403, "forbidden")
        for path, status in [("/api/admin%2fx", 403), ("/api//admin", 403), ("/api/../x", 400), ("/api/%2e%2e", 400)]:
            with run.trust.wrap_socket(run.tunnel(web.address), server_hostname="127.0.0.1") as tunnel:
                assert exchange(tunnel, f"GET {path}", f"Host: {web.address}")[0] == status, path
        assert run.get(f"http://{web.address}/api").status_code == 403
    assert len(web.requests) == 2


def test_a_plain_gate_on_localhost_is_gated_whatever_no_proxy_said(api, lanyard, serve, key):
    web = serve(tls=False)
    url = web.url.replace("127.0.0.1", "localhost")
    gate = HttpGate(api, web, url=url, headers={"X-Key": key.reference})
    with proxied(api, lanyard, gate.scope("read"), NO_PROXY="localhost", no_proxy="*") as run:
        assert run("curl", "-sSf", f"{url}/a").stdout == run("curl", "-sSf", "--proxytunnel", f"{url}/b").stdout
    assert [seen.headers["X-Key"] for seen in web.requests] == [key.value] * 2


def test_no_placeholder_or_token_reaches_the_upstream(api, lanyard, gate, key):
    web = gate.upstream
    with proxied(api, lanyard, gate.scope("read"), SERVICE_KEY="the user's own") as run:
        placeholder, token = run.env["SERVICE_KEY"], run.agent.token
        assert "placeholder" in placeholder
        headers = {"Authorization": f"Bearer {placeholder}", "X-API-Key": "made up", "Private-Token": placeholder}
        headers |= {"X-Other": token, "Origin": web.url, "X-Kept": "yes"}
        assert run.get(f"{web.url}/api?key={placeholder}&a=1", headers=headers).text == "done"
        for path in (f"/api/{placeholder}", f"/api?t={token}"):
            assert run.get(web.url + path).status_code == 400
    (seen,) = web.requests
    assert (seen.path, seen.headers["Authorization"], seen.headers["X-Kept"]) == (
        "/api?a=1",
        f"Bearer {key.value}",
        "yes",
    )
    assert not any(word in web.journal for word in (placeholder, token, "made up", "roxy"))


def test_links_keep_their_real_urls(run, gate):
    web = gate.upstream
    links = {"Location": f"{web.url}/api/next?a=1", "Link": '</api/2>; rel="next", <https://other.test/gate/x>'}
    web.respond = lambda exchange: exchange.reply(status=302, headers=links)
    reply = run.get(f"{web.url}/api/first")
    assert {name: reply.headers[name] for name in links} == links


def test_bodies_stream_both_ways(api, run, gate):
    api.switch(True)
    ok(api.admin.post("/v1/grants", to=run.id, gate=gate.name), 201)
    upstream_has_some, client_has_some, block = Event(), Event(), b"x" * (1 << 20)

    def respond(exchange):
        size = sum(len(piece) for piece in exchange.pieces() if not upstream_has_some.set())
        exchange.begin_stream()
        exchange.chunk(f"{size}\n")
        assert client_has_some.wait(PATIENCE)
        exchange.chunk("the end\n")
        exchange.chunk("")

    def upload():
        yield from [block] * 2
        assert upstream_has_some.wait(PATIENCE)
        yield block

    gate.upstream.respond = respond
    sent = {"content": upload(), "headers": {"Content-Type": "application/octet-stream"}}
    with run.client() as client, client.stream("PUT", f"{gate.upstream.url}/api/big", **sent) as reply:
        lines = reply.iter_lines()
        assert next(lines) == str(3 * len(block))
        client_has_some.set()
        assert list(lines) == ["the end"]


def test_another_host_is_tunnelled_unopened_and_plain_http_is_passed_on(run, serve, authority):
    secure, plain = serve(), serve(tls=False)
    # This context does not trust the run's CA, so the certificate is the server's own.
    with authority.client_context().wrap_socket(run.tunnel(secure.address), server_hostname="127.0.0.1") as tunnel:
        assert exchange(tunnel, "GET /a", "Host: x", "Authorization: mine") == (200, "done")
    assert run.request("POST", f"{plain.url}/b?c", content="text", headers={"Authorization": "mine"}).text == "done"
    assert [(seen.path, seen.headers["Authorization"]) for seen in secure.requests + plain.requests] == [
        ("/a", "mine"),
        ("/b?c", "mine"),
    ]
    assert (plain.requests[0].body, "roxy" in plain.journal) == (b"text", False)


def test_connect_sni_and_host_must_agree(run, gate, serve):
    web, other = gate.upstream, serve()
    with run.trust.wrap_socket(run.tunnel(web.address), server_hostname="127.0.0.1") as tunnel:
        assert exchange(tunnel, "GET /api", f"Host: {other.address}")[0] == 403
        assert exchange(tunnel, f"GET {other.url}/api", f"Host: {web.address}")[0] == 403
    lax = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    lax.check_hostname, lax.verify_mode = False, ssl.CERT_NONE
    for server in (web, other):
        lax.wrap_socket(run.tunnel(server.address)).close()
        with pytest.raises((ssl.SSLError, ConnectionError)):
            lax.wrap_socket(run.tunnel(server.address), server_hostname="other.test")
    assert run.ask(f"CONNECT {other.address}", f"Host: {web.address}")[0] == 403
    assert run.ask(f"GET http://{other.address}/", f"Host: {web.address}")[0] == 403
    assert web.requests == other.requests == []


def test_only_this_run_can_use_its_proxy(api, lanyard, run, gate, serve):
    web, other = gate.upstream, serve(tls=False)
    lines = [f"CONNECT {web.address}", f"GET {web.url}/api", f"GET {other.url}/", f"GET /gate/{gate.name}"]
    with proxied(api, lanyard, gate.scope("read")) as second:
        for line in [*lines, f"POST /v1/bridge-tokens/{gate.name}"]:
            for headers in ([], [second.login], [f"Authorization: Bearer {run.agent.token}"]):
                with run.dial() as connection:
                    assert exchange(connection, line, *headers)[0] == 407
    assert web.requests == other.requests == []


def test_the_upstreams_certificate_is_verified(api, lanyard, tmp_path):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*Authority(tmp_path, "Unknown CA").issue("server"))
    with WebServer(context) as web, proxied(api, lanyard, HttpGate(api, web).scope("read")) as run:
        assert "certificate" in run.get(web.url).json()["detail"]
    assert web.requests == []


def test_the_ca_is_limited_to_the_gates_hosts_and_leaves_nothing_behind(api, lanyard, gate):
    with proxied(api, lanyard, gate.scope("read")) as run:
        path = Path(run.env["NODE_EXTRA_CA_CERTS"])
        (ca,) = x509.load_pem_x509_certificates(path.read_bytes())
        limits = ca.extensions.get_extension_for_class(x509.NameConstraints)
        assert limits.critical
        assert [str(name.value) for name in limits.value.permitted_subtrees] == ["127.0.0.1/32", "invalid"]
        assert stat.S_IMODE(path.parent.stat().st_mode) == 0o700
        assert not any("PRIVATE" in file.read_text() for file in path.parent.iterdir())
        # The system's roots are still trusted.
        assert Path(run.env["SSL_CERT_FILE"]).read_text().count("BEGIN CERTIFICATE") > 10
        assert run.finish() == ""
    assert not path.parent.exists()
    assert api.node_of(run.agent)["state"] == "released"


def test_a_gate_that_is_added_during_the_run_is_used(api, lanyard, serve, key):
    web = serve()
    with proxied(api, lanyard, "read:gate/later:*") as run:
        ok(api.admin.put("/v1/gates/later", kind="http", url=web.url, headers={"X-Key": key.reference}))
        # The bundle gains a CA for the new host.
        bundle = Path(run.env["NODE_EXTRA_CA_CERTS"])
        wait_for(lambda: bundle.read_text().count("BEGIN") == 2, "a second CA")
        assert run("curl", "-sSf", web.url).stdout == "done"
    assert web.requests[0].headers["X-Key"] == key.value


def test_the_command_can_still_use_its_own_token_at_the_broker(run, gate):
    script = f'curl -sSf -H "Authorization: Bearer $LANYARD_TOKEN" "$LANYARD_URL/gate/{gate.name}/x"'
    assert run("sh", "-c", script).stdout == "done"


def test_many_requests_at_once_pass_and_connections_are_bounded(run, gate):
    url = f"{gate.upstream.url}/api"
    with ThreadPoolExecutor(16) as pool:
        assert set(pool.map(lambda _: run.get(url).text, range(32))) == {"done"}
    with ExitStack() as held:
        statuses = [
            exchange(held.enter_context(run.dial()), f"CONNECT {gate.upstream.address}", run.login)[0]
            for _ in range(401)
        ]
        assert (statuses[0], statuses[-1]) == (200, 429)
    wait_for(lambda: run.ask(f"GET {url}") == (200, "done"), "the connections to be given back")


@pytest.mark.parametrize(
    "line", ["CONNECT 127.0.0.1", "CONNECT 127.0.0.1:0", "GET ftp://127.0.0.1/", "GET http://a..b/"]
)
def test_a_malformed_target_is_refused(run, line):
    assert run.ask(line)[0] == 400


def test_the_users_own_proxy_is_used_for_hosts_with_no_gate(api, lanyard, gate, serve):
    theirs = serve(tls=False)

    def respond(exchange):
        if exchange.command != "CONNECT":
            return exchange.reply("passed on")
        exchange.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        return exchange.wfile.write(exchange.rfile.readline().upper())

    theirs.respond = respond
    url = f"http://user:word@{theirs.address}"
    with proxied(api, lanyard, gate.scope("read"), https_proxy=url, HTTP_PROXY=url) as run:
        assert run.get("http://outside.test/a").text == "passed on"
        with run.tunnel("outside.test:443") as tunnel:
            tunnel.sendall(b"hello\n")
            assert tunnel.recv(100) == b"HELLO\n"
        assert run.get(f"{gate.upstream.url}/api").text == "done"
        assert url not in run.env.values()
    assert [(seen.path, seen.headers["Proxy-Authorization"]) for seen in theirs.requests] == [
        ("http://outside.test/a", "Basic dXNlcjp3b3Jk"),
        ("outside.test:443", "Basic dXNlcjp3b3Jk"),
    ]


def test_what_the_proxy_cannot_honour_stops_the_command_from_starting(api, lanyard, gate, tmp_path):
    runner, command = lanyard.as_app(api.app(gate.scope("read"))), ["--", "touch", "started"]
    for name, value in [("HTTPS_PROXY", "socks5://me:hunter2@127.0.0.1:0"), ("CURL_CA_BUNDLE", "missing.pem")]:
        refusal = runner.with_env(**{name: value})(
            "run", "--proxy", "--scope", gate.scope("read"), *command, code=REFUSED
        )
        assert name in refusal.stderr
        assert "hunter2" not in refusal.stderr
    (tmp_path / ".env").write_text("A=1\n")
    assert "--scope" in runner("run", "--proxy", "--env-file", ".env", *command, code=MISUSED).stderr
    assert not (tmp_path / "started").exists()
