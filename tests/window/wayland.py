"""Private Wayland compositors, and their real clipboards. Each can stand in for a `Display`."""

import json
import subprocess
import tempfile
from pathlib import Path

from support.waiting import PATIENCE, wait_for
from window.display import Display, tool


class Compositor:
    """A context manager. Give `env` to the programs that should open on it: it names no X display."""

    def __enter__(self) -> "Compositor":
        # Not under pytest's folders, whose paths are too long for a socket.
        self._scratch = tempfile.TemporaryDirectory(prefix="lanyard-wayland-")
        self._folder = Path(self._scratch.name)
        log = self._folder / "log"
        with log.open("w") as output:
            self._process = self._start({"HOME": self._scratch.name, "XDG_RUNTIME_DIR": self._scratch.name}, output)

        def socket() -> Path | None:
            assert self._process.poll() is None, log.read_text()
            return next(self._folder.glob("wayland-?"), None)

        try:
            self.env = {"WAYLAND_DISPLAY": str(wait_for(socket, "the compositor"))}
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_) -> None:
        self._process.terminate()
        self._process.wait(PATIENCE)
        self._scratch.cleanup()

    def focus_window(self) -> None:
        """A compositor does that itself."""

    def paste(self, target: str = "text") -> str:
        """Empty if the clipboard is."""
        command = [tool("wl-paste"), "--no-newline", "--type", target]
        env = self.env | {"XDG_RUNTIME_DIR": self._scratch.name}
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE, check=False).stdout

    def copy(self, text: str) -> None:
        """wl-copy stays to serve it, until something else is copied or the compositor ends."""
        env = self.env | {"XDG_RUNTIME_DIR": self._scratch.name, "TMPDIR": self._scratch.name}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run([tool("wl-copy"), "--type", "text/plain", text], env=env, check=True, timeout=PATIENCE, **quiet)
        wait_for(lambda: self.paste() == text, "the clipboard to take it")

    def _start(self, env: dict[str, str], log) -> subprocess.Popen:
        raise NotImplementedError


class Sway(Compositor):
    """Headless. Like KDE, it lets a program use the clipboard without a window, by the data-control protocol."""

    def windows(self) -> int:
        """How many of Lanyard's can be seen."""
        nodes = [json.loads(self._ask("--type", "get_tree"))]
        for node in nodes:
            nodes += node["nodes"] + node["floating_nodes"]
        return sum(node.get("app_id") == "lanyard-desktop" for node in nodes)

    def close_window(self) -> None:
        self._ask('[app_id="lanyard-desktop"] kill')

    def _ask(self, *arguments: str) -> str:
        socket = wait_for(lambda: next(self._folder.glob("sway-ipc.*"), None), "sway's own socket")
        command = [tool("swaymsg"), "--socket", socket, *arguments]
        return subprocess.run(command, env={}, capture_output=True, text=True, timeout=PATIENCE, check=True).stdout

    def _start(self, env, log):
        config = self._folder / "config"
        config.write_text("xwayland disable\nswaybg_command -\ndefault_border none\noutput * resolution 1440x900\n")
        # It refuses to run as root, and beside some graphics drivers that it does not use here.
        command = [tool("unshare"), "--map-user=1", "--map-group=1", tool("sway"), "--unsupported-gpu", "-c", config]
        env |= {"WLR_BACKENDS": "headless", "WLR_RENDERER": "pixman"}
        return subprocess.Popen(command, env=env, stdout=log, stderr=log)


class Weston(Compositor):
    """Like GNOME, it has no data-control protocol. It draws on Xvfb, since headless it has no seat and no clipboard."""

    def __init__(self, display: Display):
        self._display = display

    def _start(self, env, log):
        command = [tool("weston"), "--no-config", "--backend=x11-backend.so", "--use-pixman", "--idle-time=0"]
        command += ["--width=1440", "--height=900"]
        return subprocess.Popen(command, env=env | self._display.env, stdout=log, stderr=log)
