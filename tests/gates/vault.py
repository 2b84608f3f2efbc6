"""Stored secrets."""

import secrets
from dataclasses import dataclass

from support.api import Api
from support.callers import unique
from support.replies import ok


@dataclass
class Secret:
    name: str
    value: str

    @property
    def path(self) -> str:
        return f"/v1/secrets/{self.name}"

    @property
    def reference(self) -> str:
        return f"{{{{secret:{self.name}}}}}"

    @property
    def blanked(self) -> str:
        return "*" * len(self.value.encode())


def store(api: Api, value: str | None = None, name: str | None = None) -> Secret:
    secret = Secret(name or unique("secret"), value or f"sk-{secrets.token_hex(16)}")
    ok(api.admin.put(secret.path, value=secret.value))
    return secret
