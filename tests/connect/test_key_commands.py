"""`lanyard secret` and `lanyard issuer`."""

import json
import re
import textwrap
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat

from connect.computer import DONE, KEY, MISUSED
from support.terminal import Terminal

SIGNER = Ed25519PrivateKey.generate()
PEM = SIGNER.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()
JWKS_URL = "http://127.0.0.1:9/jwks.json"


@pytest.fixture
def stored(computer):
    """Tells what the secret `k` holds, in the only way there is: an upstream of our own receives it."""
    received = []

    class Upstream(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            received.append(self.headers["X-Key"])
            self.send_response(204)
            self.end_headers()

    def stored() -> str:
        url = f"http://127.0.0.1:{upstream.server_port}"
        computer.add_gate("echo", kind="http", command=None, url=url, headers={"X-Key": "<{{secret:k}}>"})
        assert computer.api.edit_token("echo").get("/gate/echo/").status_code == 204
        return received.pop()[1:-1]

    with HTTPServer(("127.0.0.1", 0), Upstream) as upstream:
        Thread(target=upstream.serve_forever, args=[0.02], daemon=True).start()
        yield stored
        upstream.shutdown()


@pytest.mark.parametrize(
    ("line_end", "encoding"), [("", "utf-8"), ("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")]
)
def test_a_piped_secret_is_stored_without_its_line_end(computer, stored, line_end, encoding):
    output = computer.run("secret", "set", "k", "--json", stdin=f"{KEY}{line_end}".encode(encoding))
    assert (output.json["name"], KEY in output.all) == ("k", False)
    assert stored() == KEY


def test_a_typed_secret_is_not_shown(computer, stored):
    with Terminal("secret", "set", "k", env=computer.env) as terminal:
        terminal.answer_hidden("Value", KEY)
        assert terminal.exit_code() == DONE
    assert KEY not in terminal.screen
    assert stored() == KEY


@pytest.mark.parametrize("arguments", [["k", KEY], [f"k={KEY}"], ["k", f"--value={KEY}"]])
def test_a_secret_is_never_an_argument(computer, arguments):
    assert computer.refuses("secret", "set", *arguments, stdin="other", code=MISUSED)


@pytest.mark.parametrize(
    ("value", "complaint"),
    [(b"\n", "empty"), (b"\xff\x80", "UTF-8"), (b"x" * 70_000, "64 KiB")],
    ids=["empty", "binary", "huge"],
)
def test_a_bad_value_leaves_the_old_one(computer, stored, value, complaint):
    computer.run("secret", "set", "k", stdin=KEY)
    assert complaint in computer.refuses("secret", "set", "k", stdin=value)
    assert stored() == KEY


def test_secrets_are_listed_and_removed(computer):
    computer.run("secret", "set", "k", stdin=KEY)
    computer.add_gate("files", env={"KEY": "{{secret:k}}"})
    head, row = computer.run("secret", "list").stdout.splitlines()
    assert re.split(" {2,}", head) == ["NAME", "STATE", "UPDATED", "LAST USED", "EXPIRES", "USED BY"]
    name, state, _, *rest = re.split(" {2,}", row)
    assert (name, state, rest) == ("k", "unused", ["-", "-", "files"])
    assert computer.run("secret", "list", "--json").json == {"secrets": list(computer.secrets().values())}
    assert "gate files" in computer.run("secret", "remove", "k").stderr
    assert computer.secrets() == {}
    assert "no secret" in computer.refuses("secret", "remove", "k")


@pytest.mark.parametrize(
    "saved",
    [
        PEM.encode(),
        PEM.replace("\n", "\r\n").encode("utf-16"),
        f"Our key:\n{textwrap.indent(PEM, '    ')}\nThanks".encode("utf-8-sig"),
    ],
    ids=["plain", "utf-16", "pasted"],
)
def test_an_issuers_tokens_count_until_it_is_removed(computer, saved):
    token = jwt.encode({"permission": "edit", "aud": "lanyard", "exp": time.time() // 1 + 600}, SIGNER, "EdDSA")
    (computer.home / "key.pem").write_bytes(saved)
    computer.api.switch(True)
    computer.run("issuer", "add", "ci", "--gate", "files", "--public-key", "key.pem", "--audience", "lanyard")
    assert [computer.api.edit_check(token, gate) for gate in ("files", "mail")] == ["allowed", "no_edit_scope"]
    computer.run("issuer", "remove", "ci")
    assert computer.api.edit_check(token, "files") == "no_edit_scope"


def test_issuers_are_listed_and_replaced_only_on_request(computer):
    add = ["issuer", "add", "sso", "--gate", "a", "--gate", "b"]
    computer.run(*add, "--public-key", "-", stdin=PEM)
    assert "--replace" in computer.refuses(*add, "--jwks-url", JWKS_URL)
    computer.run(*add, "--jwks-url", JWKS_URL, "--issuer", "acme", "--edit-claim", "roles", "--replace")
    assert computer.run("issuer", "list").stdout.splitlines() == [
        f"NAME  GATES  ISSUER  AUDIENCE  {'KEYS':{len(JWKS_URL)}}  SUBJECTS  EDIT CLAIM",
        f"sso   a, b   acme    -         {JWKS_URL}  any       roles",
    ]
    assert computer.run("issuer", "list", "--json").json == {"issuers": list(computer.issuers().values())}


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
def test_what_is_not_one_public_key_is_refused(computer, text, complaint):
    assert complaint in computer.refuses("issuer", "add", "ci", "--gate", "files", "--public-key", "-", stdin=text)
