"""Those who call the API: anyone, an app, an agent.

The HTTP verbs and `ask_*` return the raw reply. The other methods insist on success.
"""

import secrets
from base64 import b64encode
from dataclasses import dataclass, replace

import httpx
import jwt
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from support.replies import ok

DATA = "read:data:*"
CUSTOMERS = "read:data:customers"
ORDERS = "read:data:orders"
LOGS = "write:logs:*"


def unique(prefix: str) -> str:
    return f"{prefix}-{secrets.token_hex(4)}"


@dataclass
class Caller:
    http: httpx.Client
    token: str | None = None

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    @property
    def claims(self) -> dict:
        return jwt.decode(self.token, options={"verify_signature": False})

    @property
    def jti(self) -> str:
        return self.claims["jti"]

    def send(self, method: str, path: str, body=None) -> httpx.Response:
        return self.http.request(method, path, json=body, headers=self.headers)

    def get(self, path: str, /, **query) -> httpx.Response:
        return self.http.get(path, params=query, headers=self.headers)

    def post(self, path: str, /, **body) -> httpx.Response:
        return self.send("POST", path, body)

    def put(self, path: str, /, **body) -> httpx.Response:
        return self.send("PUT", path, body)

    def delete(self, path: str) -> httpx.Response:
        return self.send("DELETE", path)

    def is_valid(self) -> bool:
        return ok(self.http.post("/v1/token/validate", json={"token": self.token}))["valid"]

    def may(self, *scope: str) -> bool:
        return ok(self.http.post("/v1/authorize", json={"token": self.token, "scope": scope}))["allowed"]

    def renew(self):
        """The same holder with its next token. This object keeps the old one."""
        return replace(self, token=ok(self.post("/v1/token/renew"))["access_token"])

    def release(self) -> None:
        ok(self.post("/v1/token/release"), 204)


@dataclass(kw_only=True)
class Holder(Caller):
    """Holds task scopes: an agent or a delegate (`id` is its SPIFFE id), or an edit token (its node's id)."""

    id: str

    def ask_to_delegate(self, to: "Holder", *scope: str, **options) -> httpx.Response:
        return self.post("/v1/delegate", delegate_to=to.id, scope=scope, **options)

    def delegate(self, to: "Holder", *scope: str, ttl: int = 300) -> "Holder":
        return replace(to, token=ok(self.ask_to_delegate(to, *scope, ttl=ttl))["access_token"])


@dataclass
class LaunchToken:
    http: httpx.Client
    token: str
    id: str

    @classmethod
    def from_reply(cls, http: httpx.Client, reply: httpx.Response) -> "LaunchToken":
        body = ok(reply, 201)
        return cls(http, body["launch_token"], body["id"])

    def registration(self, *scope: str, **overrides) -> dict:
        """A body for POST /v1/register, with a fresh nonce signed by a fresh key."""
        nonce = ok(self.http.get("/v1/challenge"))["nonce"]
        return {
            "launch_token": self.token,
            "orch_id": "orch",
            "task_id": unique("task"),
            "requested_scope": scope,
            **proof_of_key(nonce),
            **overrides,
        }

    def ask_to_register(self, *scope: str, **overrides) -> httpx.Response:
        return self.http.post("/v1/register", json=self.registration(*scope, **overrides))

    def register(self, *scope: str, **overrides) -> Holder:
        body = ok(self.ask_to_register(*scope, **overrides))
        return Holder(self.http, body["access_token"], id=body["agent_id"])


@dataclass(kw_only=True)
class App(Caller):
    id: str
    client_id: str
    client_secret: str

    @classmethod
    def register(cls, by: Caller, *ceiling: str, **options) -> "App":
        """Registers an app and logs it in."""
        app = ok(by.post("/v1/admin/apps", **{"name": unique("app"), "scopes": ceiling, **options}), 201)
        return cls(by.http, id=app["app_id"], client_id=app["client_id"], client_secret=app["client_secret"]).log_in()

    @property
    def path(self) -> str:
        return f"/v1/admin/apps/{self.id}"

    def ask_to_log_in(self) -> httpx.Response:
        return self.http.post("/v1/app/auth", json={"client_id": self.client_id, "client_secret": self.client_secret})

    def log_in(self) -> "App":
        return replace(self, token=ok(self.ask_to_log_in())["access_token"])

    def ask_for_launch_token(self, *scope: str, **options) -> httpx.Response:
        return self.post("/v1/app/launch-tokens", **{"agent_name": "worker", "allowed_scope": scope, **options})

    def launch_token(self, *scope: str, ttl: int = 300, **options) -> LaunchToken:
        return LaunchToken.from_reply(self.http, self.ask_for_launch_token(*scope, ttl=ttl, **options))

    def agent(self, *scope: str, max_ttl: int = 300, **overrides) -> Holder:
        return self.launch_token(*scope, max_ttl=max_ttl).register(*scope, **overrides)


def proof_of_key(nonce: str) -> dict[str, str]:
    key = Ed25519PrivateKey.generate()
    return {
        "nonce": nonce,
        "public_key": b64encode(key.public_key().public_bytes_raw()).decode(),
        "signature": b64encode(key.sign(bytes.fromhex(nonce))).decode(),
    }
