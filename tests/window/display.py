"""A private X display, and its real clipboard."""

import os
import shutil
import subprocess
from pathlib import Path

from support.waiting import PATIENCE, wait_for


def tool(name: str) -> str:
    path = shutil.which(name)
    assert path, f"{name} is not installed; `make test` installs it"
    return path


class Display:
    """A context manager. Give `env` to the programs that should open on it."""

    def __enter__(self) -> "Display":
        reader, writer = os.pipe()
        command = [tool("Xvfb"), "-displayfd", str(writer), "-screen", "0", "1440x900x24", "-noreset"]
        self._server = subprocess.Popen(command, pass_fds=[writer], stderr=subprocess.DEVNULL)
        os.close(writer)
        with os.fdopen(reader) as announcement:
            number = announcement.readline().strip()
        assert number, "Xvfb did not start"
        self.env = {"DISPLAY": f":{number}"}
        return self

    def __exit__(self, *_) -> None:
        self._server.terminate()
        self._server.wait(PATIENCE)

    def paste(self, target: str = "UTF8_STRING") -> str:
        """Empty if the clipboard is."""
        return self._run("xclip", "-selection", "clipboard", "-out", "-target", target).stdout

    def copy(self, text: str) -> None:
        """xclip stays to serve it, until something else is copied or the display closes."""
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run(
            [tool("xclip"), "-selection", "clipboard"], input=text.encode(), env=self.env, check=True, **quiet
        )
        wait_for(lambda: self.paste() == text, "the clipboard to take it")

    def save_as(self, title: str, file: Path) -> None:
        """Answers the system's file dialog."""
        self._run("xdotool", "search", "--sync", "--onlyvisible", "--name", f"^{title}$", "windowfocus", "--sync")
        self._run("xdotool", "key", "ctrl+a")
        self._run("xdotool", "type", str(file))

        # GTK ignores Enter while it is still reading the folder.
        def is_answered() -> bool:
            is_open = self._run("xdotool", "search", "--onlyvisible", "--name", f"^{title}$").stdout
            return not is_open or not self._run("xdotool", "key", "Return")

        wait_for(is_answered, f"the dialog {title!r} to close")
        self.focus_window()

    def resize_window(self, width: int, height: int) -> None:
        self._run("xdotool", "search", "--name", "^Lanyard$", "windowsize", str(width), str(height)).check_returncode()

    def focus_window(self) -> None:
        """No window manager runs here to do it."""
        self._run("xdotool", "search", "--sync", "--onlyvisible", "--name", "^Lanyard$", "windowfocus")

    def _run(self, program: str, *arguments: str) -> subprocess.CompletedProcess:
        command = [tool(program), *arguments]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=PATIENCE, check=False)
