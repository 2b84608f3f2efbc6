"""A real PostgreSQL, on a port of its own, that asks for a password."""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from support.ports import reserve_port
from support.waiting import PATIENCE, wait_for

USER = "shop"


def program(name: str) -> str:
    """Debian keeps the server's programs off the path."""
    found = [*sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), reverse=True), shutil.which(name)][0]
    assert found, f"{name} is not installed: run `make test-needs`"
    return str(found)


@contextmanager
def postgres(password: str) -> Iterator[int]:
    """Gives its port on 127.0.0.1."""
    # Not under pytest's folder, which only its owner can enter: PostgreSQL refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": {"PATH": os.defpath}, "stdout": subprocess.DEVNULL}
        Path(folder, "password").write_text(password)
        if os.geteuid() == 0:
            options["user"] = "nobody"
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, "nobody")
        sign_in = [f"--username={USER}", "--pwfile=password", "--auth=scram-sha-256"]
        subprocess.run([program("initdb"), "--no-sync", *sign_in, "data"], check=True, **options)
        port = reserve_port()
        address = ["-h", "127.0.0.1", "-p", str(port)]
        with subprocess.Popen([program("postgres"), "-D", "data", "-F", "-k", "", *address], **options) as server:
            try:
                ask = [program("pg_isready"), *address, "-U", USER]
                wait_for(lambda: subprocess.run(ask, check=False, **options).returncode == 0, "PostgreSQL to start")
                yield port
            finally:
                server.send_signal(signal.SIGINT)
                server.wait(PATIENCE)
