"""People on a broker, signed in with secrets of their own."""

from dataclasses import dataclass, replace

import httpx

from support.api import Api
from support.callers import DATA, LOGS, App, Caller, Holder, unique
from support.replies import ok


@dataclass(kw_only=True)
class Person(Caller):
    id: str
    name: str
    secret: str

    @property
    def path(self) -> str:
        return f"/v1/people/{self.name}"

    def ask_to_log_in(self) -> httpx.Response:
        return self.http.post("/v1/admin/auth", json={"secret": self.secret})

    def log_in(self) -> "Person":
        return replace(self, token=ok(self.ask_to_log_in())["access_token"])

    def app(self, *ceiling: str, **options) -> App:
        return App.register(self, *ceiling or [DATA], **options)

    def agent(self, *scope: str, **options) -> Holder:
        """Under an app of its own."""
        return self.app(*scope).agent(*scope, **options)

    def edit_token(self, gate: str, **options) -> Holder:
        body = ok(self.post("/v1/edit-tokens", gate=gate, **options), 201)
        return Holder(self.http, body["token"], id=body["id"])

    def revoke(self, level: str, target: str = "") -> int:
        return ok(self.post("/v1/revoke", level=level, target=target))["count"]

    def own_switch(self, enabled: bool, **options) -> dict:
        return ok(self.put(f"{self.path}/remediation", enabled=enabled, **options))


def add_person(api: Api, role: str, **options) -> Person:
    added = ok(api.admin.post("/v1/people", **{"name": unique(role), "role": role, **options}), 201)
    return Person(api.http, id=added["id"], name=added["name"], secret=added["secret"]).log_in()


def add_member(api: Api, *scopes: str, **options) -> Person:
    return add_person(api, "member", scopes=scopes or [DATA, LOGS], **options)
