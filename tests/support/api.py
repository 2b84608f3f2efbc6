"""A running broker's API, whoever started it."""

import ssl
import time
from contextlib import contextmanager

import httpx

from support.callers import DATA, LOGS, App, Caller, Holder
from support.replies import ok, refused
from support.waiting import PATIENCE

GATE = "flareinspect"
MAX_PAGES = 100


class Api:
    def __init__(self, url: str, admin_secret: str | None = None, tls: ssl.SSLContext | None = None):
        self.url = url
        self.admin_secret = admin_secret
        # The default context trusts nobody, and spares loading the system's roots for every broker.
        tls = tls or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self.http = httpx.Client(base_url=url, verify=tls, trust_env=False, timeout=PATIENCE)
        self.anyone = Caller(self.http)
        self._admin: Caller | None = None

    def close(self) -> None:
        self.http.close()

    @property
    def admin(self) -> Caller:
        if self._admin is None or self._admin.claims["exp"] - time.time() < PATIENCE:
            self._admin = self.log_in_admin()
        return self._admin

    def log_in_admin(self) -> Caller:
        return self.bearer(ok(self.anyone.post("/v1/admin/auth", secret=self.admin_secret))["access_token"])

    def bearer(self, token: str) -> Caller:
        return Caller(self.http, token)

    def app(self, *ceiling: str, **options) -> App:
        return App.register(self.admin, *ceiling or [DATA, LOGS], **options)

    def revoke(self, level: str, target: str = "") -> int:
        return ok(self.admin.post("/v1/revoke", level=level, target=target))["count"]

    def switch(self, enabled: bool, **options) -> dict:
        return ok(self.admin.put("/v1/remediation", enabled=enabled, **options))

    def is_switch_on(self) -> bool:
        return ok(self.admin.get("/v1/remediation"))["enabled"]

    def edit_token(self, gate: str = GATE, **options) -> Holder:
        body = ok(self.admin.post("/v1/edit-tokens", gate=gate, **options), 201)
        return Holder(self.http, body["token"], id=body["id"])

    def edit_check(self, token: str | None, gate: str = GATE, **options) -> str:
        """`allowed`, or the reason for the refusal."""
        verdict = ok(self.anyone.post("/v1/edit/check", token=token, gate=gate, **options))
        assert verdict["allowed"] == ("reason" not in verdict)
        return verdict.get("reason", "allowed")

    def credentials(self, **query) -> list[dict]:
        found, query = [], {"limit": 1000, **query}
        for _ in range(MAX_PAGES):
            page = ok(self.admin.get("/v1/credentials", **query))
            found += page["credentials"]
            if page["next"] is None:
                return found
            query["after"] = page["next"]
        raise AssertionError("the pages of credentials never end")

    def credential(self, node_id: str) -> dict:
        return ok(self.admin.get(f"/v1/credentials/{node_id}"))

    def node_of(self, caller: Caller) -> dict:
        """The node whose current token this caller holds."""
        jti = caller.jti
        (node,) = (node for node in self.credentials() if node["jti"] == jti)
        return node

    def audit(self, **query) -> list[dict]:
        return ok(self.admin.get("/v1/audit/events", **{"limit": 1000, **query}))["events"]

    def last_event(self, **query) -> dict:
        (event,) = self.audit(order="desc", limit=1, **query)
        return event

    def state(self) -> dict:
        """Everything that grants, less what time alone changes."""
        nodes = {}
        for node in self.credentials():
            if node["state"] == "expired":
                node |= {"state": "live", "ended_at": None}
            nodes[node["id"]] = node | {"last_used_at": None}
        return {"nodes": nodes, "apps": ok(self.admin.get("/v1/admin/apps")), "switch": self.is_switch_on()}

    @contextmanager
    def unchanged(self):
        before = self.state()
        yield
        assert self.state() == before

    @contextmanager
    def unchanged_but_for_sign_ins(self):
        """For a command, which makes an admin token each time that it runs."""
        before = self.state()
        yield
        after = self.state()
        new = after["nodes"].keys() - before["nodes"].keys()
        assert {after["nodes"].pop(node)["kind"] for node in new} <= {"admin_token"}
        assert after == before

    def refuses(self, request, status: int, code: str | None = None) -> str:
        """Calls `request`, which must be refused and change nothing. Returns what the refusal says."""
        with self.unchanged():
            return refused(request(), status, code)
