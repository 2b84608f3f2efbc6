"""A tmpfs that can really be filled. It is mounted in a user namespace, so it needs no root."""

import errno
import os
import subprocess
from pathlib import Path

MIB = 1 << 20


class SmallDisk:
    """A context manager. Only a program that is started `under` it sees the disk at `path`."""

    def __init__(self, path: Path, mebibytes: int):
        path.mkdir()
        script = f'mount -t tmpfs -o size={mebibytes}m,mode=700 tmpfs "$0" && echo mounted && exec cat'
        command = ["unshare", "--map-current-user", "--keep-caps", "--mount", "sh", "-c", script, path]
        self._holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self._holder.stdout.readline() == "mounted\n", "these tests need user namespaces"
        self.under = ["nsenter", f"--target={self._holder.pid}", "--user", "--mount", "--preserve-credentials"]
        # The same disk, as the test reaches it.
        self.from_outside = Path(f"/proc/{self._holder.pid}/root{path}")

    def __enter__(self) -> "SmallDisk":
        return self

    def __exit__(self, *_) -> None:
        self._holder.communicate()

    def free_bytes(self) -> int:
        status = os.statvfs(self.from_outside)
        return status.f_bavail * status.f_frsize

    def fill(self, leaving: int = 0) -> None:
        """Takes the room as another program would."""
        with (self.from_outside / "filler").open("ab", buffering=0) as filler:
            try:
                while (room := self.free_bytes() - leaving) > 0:
                    filler.write(bytes(min(room, MIB)))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise

    def make_room(self) -> None:
        (self.from_outside / "filler").unlink()
