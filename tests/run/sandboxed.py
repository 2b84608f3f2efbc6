"""A project in a scratch home, where a shell script can be run inside a sandbox or outside one."""

import shlex
import subprocess
from contextlib import contextmanager
from pathlib import Path

from cli.shell import Shell
from gates.gate import Gate
from support.api import Api
from support.waiting import PATIENCE

SCOPE = "read:data:orders"
# The tests' own Python is not seen inside.
SYSTEM_PATH = "/usr/local/bin:/usr/bin:/bin"


def python(code: str) -> str:
    return f"python3 -c {shlex.quote(code)}"


class Project:
    """`folder` is the working folder."""

    def __init__(self, api: Api, root: Path):
        self.root, self.home, self.folder = root, root / "home", root / "home/project"
        self.folder.mkdir(parents=True)
        (root / "runtime").mkdir()
        self.app = api.app(SCOPE, "read:secret:*")
        shell = Shell.as_admin(api, self.home).as_app(self.app)
        self.shell = shell.with_env(PATH=SYSTEM_PATH, XDG_RUNTIME_DIR=root / "runtime", TMPDIR=root)
        self.write("../.gitconfig", "[user]\nname = Backend Dev\nemail = backend-dev@example.com\n")

    def write(self, name: str | Path, text: str = "as it was", mode: int = 0o644) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(mode)
        return path

    def set(self, **variables) -> None:
        self.shell = self.shell.with_env(**variables)

    def allow(self, gate: Gate) -> tuple[str, str]:
        """Acts as an app that may read at the gate. Returns the flags that ask for that."""
        self.shell = self.shell.as_app(gate.api.app(SCOPE, gate.scope("read")))
        return "--scope", gate.scope("read")

    def run(self, *arguments, under: tuple = (), **options) -> subprocess.CompletedProcess:
        under = (*under, "/usr/bin/env", "-C", self.folder)
        return self.shell("run", "--sandbox", "--scope", SCOPE, *arguments, under=under, **options)

    def inside(self, script: str, *flags, **options) -> str:
        """The output of a script that must succeed."""
        return self.run(*flags, "--", "sh", "-ec", script, **options).stdout

    def outside(self, script: str, **options) -> str:
        done = subprocess.run(
            ["sh", "-ec", script],
            env=self.shell.env,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            check=False,
            **options,
        )
        assert done.returncode == 0, f"{script}: {done.stderr}"
        return done.stdout

    def is_shut(self, *probes: str, flags: tuple = (), **options) -> None:
        """Each probe fails inside, and then succeeds outside."""
        tries = (f"if ({probe}) >/dev/null 2>&1; then echo {shlex.quote(probe)}; fi" for probe in probes)
        assert self.inside("\n".join(tries), *flags, **options) == ""
        for probe in probes:
            self.outside(probe, **options)

    def files(self) -> dict[Path, bytes | None]:
        return {path: path.read_bytes() if path.is_file() else None for path in self.home.rglob("*")}

    @contextmanager
    def session(self, *flags):
        """A shell that stays open inside."""
        arguments = ("run", "--sandbox", "--scope", SCOPE, *flags, "--", "sh")
        with self.shell.start(*arguments, under=("env", "-C", self.folder)) as process:
            session = Session(process)
            assert session.succeeds("true")
            yield session


class Session:
    def __init__(self, process: subprocess.Popen):
        self.process = process

    def ask(self, script: str) -> str:
        """The one line that it prints."""
        print(script, file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        assert line, self.process.stderr.read()
        return line.strip()

    def succeeds(self, script: str) -> bool:
        return self.ask(f"({script}) >/dev/null 2>&1; echo $?") == "0"

    def finish(self) -> None:
        _, complaint = self.process.communicate("", PATIENCE)
        assert self.process.returncode == 0, complaint
