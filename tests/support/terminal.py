"""Running `lanyard` on a pseudo-terminal, as a person would."""

import fcntl
import os
import re
import select
import subprocess
import termios
from contextlib import suppress

from support.broker import LANYARD
from support.waiting import PATIENCE, wait_for


class Terminal:
    """A context manager. `screen` is all that the terminal has shown."""

    def __init__(self, *arguments: str, env: dict[str, str], stdin=None):
        self.screen = ""
        self._answered = 0
        self._keyboard, self._device = os.openpty()
        self._process = subprocess.Popen(
            [LANYARD, *arguments],
            env=env,
            cwd=env["HOME"],
            stdin=stdin or self._device,
            stdout=self._device,
            stderr=self._device,
            start_new_session=True,
            # Makes it the controlling terminal, which is where prompts go.
            preexec_fn=lambda: fcntl.ioctl(2, termios.TIOCSCTTY, 0),
        )

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_) -> None:
        self._process.kill()
        self._process.wait()
        os.close(self._keyboard)
        os.close(self._device)

    def expect(self, pattern: str | re.Pattern) -> re.Match:
        """Waits for the pattern to show, after the last answer."""
        try:
            return wait_for(lambda: re.search(pattern, self._read()[self._answered :]), f"{pattern!r}")
        except AssertionError as error:
            error.add_note(f"The terminal shows: {self.screen!r}")
            raise

    def answer_hidden(self, prompt: str, answer: str) -> None:
        self.expect(prompt)
        wait_for(lambda: not self.is_echoing(), "echo to be turned off")
        self._answered = len(self._read())
        os.write(self._keyboard, f"{answer}\n".encode())

    def answer(self, answer: str) -> None:
        """Answers a yes-or-no question."""
        self.see_question()
        os.write(self._keyboard, f"{answer}\n".encode())

    def type(self, keys: str) -> None:
        os.write(self._keyboard, keys.encode())

    def resize(self, rows: int, columns: int) -> None:
        termios.tcsetwinsize(self._device, (rows, columns))

    def is_echoing(self) -> bool:
        return bool(termios.tcgetattr(self._device)[3] & termios.ECHO)

    def see_question(self) -> None:
        self.expect(r"\[y/N\]")

    def exit_code(self) -> int:
        code = self._process.wait(PATIENCE)
        self._read()
        return code

    def _read(self) -> str:
        with suppress(OSError):
            while select.select([self._keyboard], [], [], 0)[0] and (chunk := os.read(self._keyboard, 4096)):
                self.screen += chunk.decode(errors="replace")
        return self.screen
