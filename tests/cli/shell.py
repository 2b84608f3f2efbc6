"""`lanyard` as a script runs it."""

import json
import os
import re
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from support.api import Api
from support.broker import LANYARD, environment
from support.callers import App
from support.waiting import PATIENCE

DONE, REFUSED, MISUSED, UNREACHABLE = range(4)


def lines(text: str) -> list[dict]:
    return [json.loads(line) for line in text.splitlines()]


def rows(shown: str) -> dict[str, str]:
    """What a `show` command prints, by the first column."""
    return dict(re.split("  +", line, maxsplit=1) for line in shown.splitlines() if line)


def table(shown: str) -> list[dict[str, str]]:
    head, *body = (re.split("  +", line) for line in shown.splitlines())
    return [dict(zip(head, row, strict=True)) for row in body]


@dataclass
class Shell:
    env: dict[str, str]

    @classmethod
    def as_admin(cls, api: Api, home) -> "Shell":
        variables = {"LANYARD_URL": api.url, "LANYARD_ADMIN_SECRET": api.admin_secret, "LANYARD_LISTEN": "127.0.0.1:0"}
        return cls(environment(home, **variables))

    def with_env(self, **variables) -> "Shell":
        """A variable given as None is unset."""
        return Shell({name: str(value) for name, value in (self.env | variables).items() if value is not None})

    def as_app(self, app: App) -> "Shell":
        return self.with_env(LANYARD_CLIENT_ID=app.client_id, LANYARD_CLIENT_SECRET=app.client_secret)

    def __call__(self, *arguments, code: int = DONE, stdin: str = "", **options) -> subprocess.CompletedProcess:
        with self.start(*arguments, **options) as process:
            stdout, stderr = process.communicate(stdin, PATIENCE)
        assert process.returncode == code, stderr
        assert "panicked" not in stderr
        return subprocess.CompletedProcess(arguments, code, stdout, stderr)

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options).stdout)

    def into_a_closed_pipe(self, *arguments, **options) -> subprocess.CompletedProcess:
        reader, writer = os.pipe()
        os.close(reader)
        with os.fdopen(writer) as closed:
            return self(*arguments, stdout=closed, **options)

    @contextmanager
    def following(self, path: Path, *arguments, parse=lines):
        """Runs a command with --follow. Gives a function that reads the whole lines shown so far."""
        with path.open("w") as output, self.start(*arguments, "--follow", stdout=output) as process:
            yield lambda: parse(path.read_text().rpartition("\n")[0])
            assert process.poll() is None

    @contextmanager
    def start(self, *arguments, under: tuple[str, ...] = (), **streams):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        command = [*under, LANYARD, *arguments]
        with subprocess.Popen(
            command, env=self.env, cwd=self.env["HOME"], encoding="utf-8", start_new_session=True, **streams
        ) as process:
            try:
                yield process
            finally:
                process.kill()
