"""`lanyard secret` and `lanyard issuer`."""

import json
import textwrap
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat

from connect.desk import DONE, KEY, MISUSED
from support.terminal import Terminal

SIGNER = Ed25519PrivateKey.generate()
PEM = SIGNER.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()
JWKS_URL = "https://sso.example.com/jwks.json"


@pytest.fixture
def stored(desk):
    """Tells what the secret `k` holds, in the only way there is: an upstream of our own receives it."""
    received = []

    class Upstream(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            received.append(self.headers["X-Key"])
            self.send_response(204)
            self.end_headers()

    def stored() -> str:
        url = f"http://127.0.0.1:{upstream.server_port}"
        desk.add_gate("echo", kind="http", command=None, url=url, headers={"X-Key": "<{{secret:k}}>"})
        assert desk.api.edit_token("echo").get("/gate/echo/").status_code == 204
        return received.pop()[1:-1]

    with HTTPServer(("127.0.0.1", 0), Upstream) as upstream:
        Thread(target=upstream.serve_forever, args=[0.02], daemon=True).start()
        yield stored
        upstream.shutdown()


@pytest.mark.parametrize(
    ("line_end", "encoding"), [("", "utf-8"), ("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")]
)
def test_a_piped_secret_is_stored_without_its_line_end(desk, stored, line_end, encoding):
    output = desk.run("secret", "set", "k", "--json", stdin=f"{KEY}{line_end}".encode(encoding))
    assert (output.json["name"], KEY in output.all) == ("k", False)
    assert stored() == KEY


def test_a_typed_secret_is_not_shown(desk, stored):
    with Terminal("secret", "set", "k", env=desk.env) as terminal:
        terminal.answer_hidden("Value", KEY)
        assert terminal.exit_code() == DONE
    assert KEY not in terminal.screen
    assert stored() == KEY


@pytest.mark.parametrize("arguments", [["k", KEY], [f"k={KEY}"], ["k", f"--value={KEY}"]])
def test_a_secret_is_never_an_argument(desk, arguments):
    assert desk.refuses("secret", "set", *arguments, stdin="other", code=MISUSED)


@pytest.mark.parametrize(
    ("value", "complaint"),
    [(b"\n", "empty"), (b"\xff\x80", "UTF-8"), (b"x" * 70_000, "64 KiB")],
    ids=["empty", "binary", "huge"],
)
def test_a_bad_value_leaves_the_old_one(desk, stored, value, complaint):
    desk.run("secret", "set", "k", stdin=KEY)
    assert complaint in desk.refuses("secret", "set", "k", stdin=value)
    assert stored() == KEY


def test_secrets_are_listed_and_removed(desk):
    desk.run("secret", "set", "k", stdin=KEY)
    desk.add_gate("files", env={"KEY": "{{secret:k}}"})
    head, row = desk.run("secret", "list").stdout.splitlines()
    assert (head.split(), row.split()[::2]) == (["NAME", "UPDATED", "USED", "BY"], ["k", "files"])
    assert desk.run("secret", "list", "--json").json == {"secrets": list(desk.secrets().values())}
    assert "gate files" in desk.run("secret", "remove", "k").stderr
    assert desk.secrets() == {}
    assert "no secret" in desk.refuses("secret", "remove", "k")


@pytest.mark.parametrize(
    "saved",
    [
        PEM.encode(),
        PEM.replace("\n", "\r\n").encode("utf-16"),
        f"Our key:\n{textwrap.indent(PEM, '    ')}\nThanks".encode("utf-8-sig"),
    ],
    ids=["plain", "utf-16", "pasted"],
)
def test_an_issuers_tokens_count_until_it_is_removed(desk, saved):
    token = jwt.encode({"permission": "edit", "aud": "lanyard", "exp": time.time() // 1 + 600}, SIGNER, "EdDSA")
    (desk.home / "key.pem").write_bytes(saved)
    desk.api.switch(True)
    desk.run("issuer", "add", "ci", "--gate", "files", "--public-key", "key.pem", "--audience", "lanyard")
    assert [desk.api.edit_check(token, gate) for gate in ("files", "mail")] == ["allowed", "no_edit_scope"]
    desk.run("issuer", "remove", "ci")
    assert desk.api.edit_check(token, "files") == "no_edit_scope"


def test_issuers_are_listed_and_replaced_only_on_request(desk):
    add = ["issuer", "add", "sso", "--gate", "a", "--gate", "b"]
    desk.run(*add, "--public-key", "-", stdin=PEM)
    assert "--replace" in desk.refuses(*add, "--jwks-url", JWKS_URL)
    desk.run(*add, "--jwks-url", JWKS_URL, "--issuer", "acme", "--replace")
    assert desk.run("issuer", "list").stdout.splitlines() == [
        "NAME  GATES  ISSUER  AUDIENCE  KEYS",
        f"sso   a, b   acme    -         {JWKS_URL}",
    ]
    assert desk.run("issuer", "list", "--json").json == {"issuers": list(desk.issuers().values())}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (SIGNER.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()), "was not sent"),
        (PEM + PEM, "exactly one key"),
        (json.dumps({"keys": []}), "exactly one key"),
        (PEM.replace("MC", "XX", 1), "not an RSA"),
    ],
    ids=["private", "two", "none", "damaged"],
)
def test_what_is_not_one_public_key_is_refused(desk, text, complaint):
    assert complaint in desk.refuses("issuer", "add", "ci", "--gate", "files", "--public-key", "-", stdin=text)
