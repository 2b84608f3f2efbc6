"""A private D-Bus session with a real gnome-keyring, which never touches the user's own."""

import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from support.waiting import PATIENCE, wait_for

SERVICE = "org.freedesktop.secrets"
LOGIN_COLLECTION = "/org/freedesktop/secrets/collection/login"

# No service folders: the bus starts nothing by itself, so a stopped keyring stays stopped and no prompt appears.
BUS_CONFIG = """<busconfig>
  <type>session</type>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
    <allow own="*"/>
  </policy>
</busconfig>
"""


class Keyring:
    """A context manager. It starts unlocked; give `env` to the programs that should see it."""

    def __enter__(self) -> "Keyring":
        # Not under pytest's folders, whose paths are too long for a socket.
        self._folder = Path(tempfile.mkdtemp(prefix="lanyard-bus-"))
        self._bus = self._daemon = None
        socket, config = self._folder / "bus", self._folder / "bus.conf"
        config.write_text(BUS_CONFIG.format(socket=socket))
        self.env = {"DBUS_SESSION_BUS_ADDRESS": f"unix:path={socket}"}
        try:
            self._bus = self._spawn("dbus-daemon", "--nofork", f"--config-file={config}")
            wait_for(socket.exists, "the session bus")
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_) -> None:
        for process in filter(None, [self._daemon, self._bus]):
            process.kill()
            process.wait()
        shutil.rmtree(self._folder)

    def start(self) -> None:
        self._daemon = self._spawn("gnome-keyring-daemon", "--foreground", "--unlock", "--components=secrets")
        self._daemon.stdin.write(b"login password")
        self._daemon.stdin.close()
        wait_for(lambda: "boolean false" in self._collection("Locked"), "the keyring to unlock")

    def stop(self) -> None:
        """Leaves a bus with no Secret Service on it. `start` brings the same keyring back, unlocked."""
        self._daemon.kill()
        self._daemon.wait()
        wait_for(lambda: "ServiceUnknown" in self._collection("Locked"), "the keyring to leave the bus")

    def lock(self) -> None:
        self._call(
            "/org/freedesktop/secrets", "org.freedesktop.Secret.Service.Lock", f"array:objpath:{LOGIN_COLLECTION}"
        )
        assert "boolean true" in self._collection("Locked")

    def hang(self) -> None:
        self._daemon.send_signal(signal.SIGSTOP)

    def empty(self) -> None:
        self.stop()
        shutil.rmtree(self._folder / ".local/share/keyrings")
        self.start()

    def count_items(self) -> int:
        items = self._collection("Items")
        assert "array [" in items, items
        return items.count("object path")

    def _collection(self, name: str) -> str:
        interface = "string:org.freedesktop.Secret.Collection"
        return self._call(LOGIN_COLLECTION, "org.freedesktop.DBus.Properties.Get", interface, f"string:{name}")

    def _call(self, path: str, method: str, *arguments: str) -> str:
        call = self._spawn(
            "dbus-send", "--print-reply", f"--dest={SERVICE}", path, method, *arguments, keep_output=True
        )
        return call.communicate(timeout=PATIENCE)[0].decode()

    def _spawn(self, program: str, *arguments: str, keep_output: bool = False) -> subprocess.Popen:
        path = shutil.which(program)
        assert path, f"{program} is not installed; `make test` installs it"
        return subprocess.Popen(
            [path, *arguments],
            env={"HOME": str(self._folder), "XDG_RUNTIME_DIR": str(self._folder), **self.env},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if keep_output else subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
        )
