"""One version's `lanyard`, as a script runs it."""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path

from support.broker import run_lanyard


@dataclass
class CommandLine:
    binary: Path
    env: dict[str, str]

    def __call__(self, line: str, stdin: str = "", code: int = 0, **variables: str) -> str:
        """Runs a line of arguments, which must exit with `code`. Returns its standard output."""
        result = run_lanyard(*shlex.split(line), env=self.env | variables, stdin=stdin, binary=self.binary)
        assert result.returncode == code, result.stderr
        return result.stdout.strip()

    def refuses(self, line: str, stdin: str = "") -> str:
        """Runs a line that must fail and print no result. Returns its complaint."""
        result = run_lanyard(*shlex.split(line), env=self.env, stdin=stdin, binary=self.binary)
        assert (result.returncode, result.stdout) == (1, ""), result.stderr
        return result.stderr

    def json(self, line: str, **options):
        return json.loads(self(f"{line} --json", **options))
