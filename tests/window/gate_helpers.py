"""Helpers for the tests that define gates and connect clients to them."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from support.api import Api
from support.mcp_clients import McpClient, Stdio, connect
from support.replies import ok
from window.page import Page

KEY = "sk-real-6f1d0c9be2a47a55"


def define(api: Api, name: str, **definition) -> None:
    ok(api.admin.put(f"/v1/gates/{name}", **{"kind": "mcp", **definition}))


def stored(api: Api, kind: str) -> dict[str, dict]:
    """The broker's `gates`, `secrets` or `issuers`, by name."""
    return {one["name"]: one for one in ok(api.admin.get(f"/v1/{kind}"))[kind]}


def write(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@contextmanager
def started_from(config: str, server: str, home: Path) -> Iterator[McpClient]:
    """The official SDK's client, on exactly what a config's entry says."""
    entry = json.loads(config)["mcpServers"][server]
    with connect(Stdio(entry["command"], entry["args"], {"HOME": str(home), **entry.get("env", {})})) as client:
        yield client


def add_setting(page: Page, noun: str, number: int, name: str, value: str) -> None:
    page.click(f"Add a {noun}")
    page.fill(f"Name of {noun} {number}", name)
    page.fill(f"Value of {noun} {number}", value)


def run(script: str, program: str = "sh", **variables: str) -> str:
    """What a pasted snippet prints."""
    env = {"PATH": os.environ["PATH"], **variables}
    done = subprocess.run([program], input=script, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
