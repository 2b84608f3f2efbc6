"""The built `lanyard` binary, run in a scratch home with an environment of its own."""

import os
import re
import resource
import signal
import ssl
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from support.api import Api
from support.ports import hold_port
from support.waiting import PATIENCE, wait_for

ROOT = Path(__file__).parents[2]
# TEST_BINARIES names the folder of an installed copy, to test that instead.
BINARIES = Path(os.environ.get("TEST_BINARIES") or ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug")
LANYARD = BINARIES / "lanyard"

ADMIN_SECRET = "an-admin-secret-for-tests-only-7d1c0b"
PASSPHRASE = "a passphrase for tests only"
LISTENING = re.compile(r"Lanyard is listening on (https?://\S+:\d+)\s")


def environment(home: Path, **variables: str | None) -> dict[str, str]:
    """Nothing is inherited but PATH. A variable given as None is left out."""
    # Without XDG_RUNTIME_DIR, D-Bus clients fall back to the user's real bus, and so to the real keyring.
    base = {"PATH": os.environ["PATH"], "HOME": home, "XDG_RUNTIME_DIR": home, "TMPDIR": home}
    base["LANYARD_S3_LISTEN"] = "127.0.0.1:0"
    return {name: str(value) for name, value in (base | variables).items() if value is not None}


def run_lanyard(
    *arguments: str, env: dict[str, str], stdin: str = "", binary: Path = LANYARD
) -> subprocess.CompletedProcess:
    """Runs a command to its end, with no terminal to ask on."""
    return subprocess.run(
        [binary, *arguments],
        env=env,
        cwd=env["HOME"],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        start_new_session=True,
        check=False,
    )


class Broker:
    """One data folder, and the `lanyard serve` that now runs on it, if any. A context manager."""

    def __init__(self, home: Path, binary: Path = LANYARD):
        self.home = home
        self.binary = binary
        self.data_dir = home / "data"
        self.flags = ["--data-dir", str(self.data_dir), "--listen", "127.0.0.1:0"]
        # A command that starts the broker in its own place, such as `prlimit`.
        self.under: list[str] = []
        self.api: Api | None = None
        self._process: subprocess.Popen | None = None
        self._former_ports = ExitStack()

    def __enter__(self) -> "Broker":
        return self

    def __exit__(self, *_) -> None:
        with self._former_ports:
            if self._process:
                self.kill()
                assert "panicked" not in self.stderr

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def stdout(self) -> str:
        return (self.home / "stdout").read_text()

    @property
    def stderr(self) -> str:
        return (self.home / "stderr").read_text()

    @property
    def s3_url(self) -> str:
        """Where the S3 gateway listens."""
        return wait_for(lambda: re.search(r"gateway is listening on (\S+)\n", self.stderr), "the gateway")[1]

    def env(self, **variables: str | None) -> dict[str, str]:
        secrets = {"LANYARD_ADMIN_SECRET": ADMIN_SECRET, "LANYARD_PASSPHRASE": PASSPHRASE}
        return environment(self.home, **secrets | variables)

    def start(self, *flags: str, tls: ssl.SSLContext | None = None, **variables: str | None) -> Api:
        assert self._process is None, "this broker is already running"
        env = self.env(**variables)
        with (self.home / "stdout").open("w") as stdout, (self.home / "stderr").open("w") as stderr:
            self._process = subprocess.Popen(
                [*self.under, self.binary, "serve", *self.flags, *flags],
                env=env,
                cwd=self.home,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
                # The loosest mask, so that private file modes are Lanyard's own doing.
                umask=0,
            )
        self.api = Api(wait_for(self._url, "the broker to listen"), env.get("LANYARD_ADMIN_SECRET"), tls)
        return self.api

    def refuses_to_start(self, *flags: str, **variables: str | None) -> str:
        """Returns the complaint of a start that must fail, and leave the data folder's contents alone."""
        before = self.files()
        result = run_lanyard("serve", *self.flags, *flags, env=self.env(**variables), binary=self.binary)
        assert result.returncode in (1, 2), result.stderr
        assert not LISTENING.search(result.stderr)
        assert result.stdout == ""
        if before:
            assert self.files() == before
        return result.stderr

    def kill(self) -> None:
        """kill -9."""
        self._end(signal.SIGKILL)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        assert self._end(how) == 0, self.stderr

    @contextmanager
    def failing_disk(self, past: int = 0):
        """Meanwhile a write of the broker's fails where it would take a file, even its log, past this many bytes."""
        limits = resource.prlimit(self.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.pid, resource.RLIMIT_FSIZE, (past, limits[1]))
        yield
        resource.prlimit(self.pid, resource.RLIMIT_FSIZE, limits)

    def files(self) -> dict[str, bytes]:
        """The data folder's contents, less empty files, the reserve and SQLite's shared memory, which hold no data."""
        paths = (path for path in self.data_dir.rglob("*") if path.is_file())
        paths = (path for path in paths if not path.name.endswith(("-shm", ".reserve")))
        return {path.name: content for path in paths if (content := path.read_bytes())}

    def _url(self) -> str | None:
        assert self._process.poll() is None, f"the broker stopped: {self.stderr}"
        match = LISTENING.search(self.stderr)
        return match and match[1]

    def _end(self, how: signal.Signals) -> int:
        self._process.send_signal(how)
        status = self._process.wait(PATIENCE)
        self._process = None
        if self.api:
            self.api.close()
            # The test may restart on this port, or expect nothing to answer there. Something of its own may have it.
            with suppress(OSError):
                self._former_ports.enter_context(hold_port(self.api.http.base_url.port))
        return status
