"""A sandboxed command's terminal, signals and exit code, and the end of all that it started."""

import fcntl
import os
import signal
import subprocess
import termios

import pytest

from run.sandboxed import SCOPE, Project, python
from support.broker import LANYARD
from support.terminal import Terminal
from support.waiting import PATIENCE, wait_for

# It leaves the session, ignores what it can, and holds a lock for as long as it lives.
STUBBORN = "(trap '' TERM HUP INT; exec setsid flock lock sh -c 'touch locked; exec sleep 600') >/dev/null 2>&1 &"
TYPE = python("import fcntl, termios; [fcntl.ioctl(2, termios.TIOCSTI, bytes([key])) for key in b'typed\\n']")


@pytest.fixture
def project(api, tmp_path):
    return Project(api, tmp_path)


def on_terminal(project: Project, script: str, **options) -> Terminal:
    return Terminal("run", "--sandbox", "--scope", SCOPE, "--", "sh", "-c", script, env=project.shell.env, **options)


def is_unlocked(project: Project) -> bool:
    with (project.folder / "lock").open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True


def test_the_streams_and_the_exit_code_are_the_commands(project):
    done = project.run("--", "sh", "-c", "cat; echo aside >&2; exit 7", stdin="given", code=7)
    assert (done.stdout, done.stderr) == ("given", "aside\n")
    project.run("--", "sh", "-c", "kill -KILL $$", code=128 + signal.SIGKILL)
    assert "no-such-program cannot be run" in project.run("--", "no-such-program", code=127).stderr
    project.run("--", project.write("not-a-program"), code=126)


@pytest.mark.parametrize("sent", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_is_passed_on(project, sent):
    with project.session() as session:
        session.ask(f"trap 'exit 9' {sent.value}; echo ready; sleep 600 & wait")
        session.process.send_signal(sent)
        assert session.process.wait(PATIENCE) == 9


@pytest.mark.parametrize("how", ["agent", "task", "app", "kill -9", "exit"])
def test_every_process_ends_with_the_run(project, api, how):
    with project.session("--task", "nightly" if how == "task" else "other") as session:
        agent = session.ask(f"{STUBBORN} echo $LANYARD_AGENT_ID")
        wait_for((project.folder / "locked").exists, "the lock")
        assert session.succeeds("kill -STOP 1; kill -KILL 1")
        assert not is_unlocked(project)
        if how == "kill -9":
            session.process.kill()
        elif how == "exit":
            session.finish()
        else:
            project.shell("revoke", how, {"agent": agent, "task": "nightly", "app": project.app.id}[how], "--yes")
            assert session.process.wait(PATIENCE) == 128 + signal.SIGKILL
            assert "was revoked" in session.process.stderr.read() or how == "app"
        wait_for(lambda: is_unlocked(project), "the last process to end")


def test_colours_resizing_and_ctrl_c_work(project):
    script = """
        trap 'stty size' WINCH; trap 'echo interrupted; exit 5' INT
        ls --color=auto -d /usr; read line < /dev/tty; echo "got $line"
        while :; do sleep 0.05; done
    """
    project.set(TERM="xterm")
    with on_terminal(project, script) as terminal:
        terminal.expect("\x1b\\[[0-9;]+m/usr")
        terminal.type("hello\r")
        terminal.expect("got hello")
        terminal.resize(31, 97)
        terminal.expect("31 97")
        terminal.type("\x1a\x03")
        terminal.expect("interrupted")
        assert (terminal.exit_code(), terminal.is_echoing()) == (5, True)


def test_a_command_that_suspends_itself_goes_on(project):
    assert project.inside("kill -STOP 0; echo resumed") == "resumed\n"


def test_with_input_from_a_pipe_the_output_is_still_a_terminal_and_ctrl_c_works(project):
    script = "trap 'exit 5' INT; test ! -t 0 -a -t 1 && echo ready; sleep 600"
    with on_terminal(project, script, stdin=subprocess.PIPE) as terminal:
        terminal.expect("ready\r\n")
        terminal.type("\x03")
        assert terminal.exit_code() == 5


def after_on_a_terminal(project: Project, line: str, typed: bytes = b"") -> tuple[bytes, bytes]:
    """Runs a shell's line. Returns what the terminal showed, and what the shell would read next."""
    keyboard, device = os.openpty()
    with os.fdopen(keyboard, "r+b", 0) as screen, os.fdopen(device, "rb", 0) as unread:
        screen.write(typed)
        subprocess.run(
            ["sh", "-c", line],
            env=project.shell.env,
            cwd=project.folder,
            **dict.fromkeys(["stdin", "stdout", "stderr"], device),
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
            timeout=PATIENCE,
            check=True,
        )
        for end in (keyboard, device):
            os.set_blocking(end, False)
        return screen.read(4096) or b"", unread.read(4096) or b""


@pytest.mark.parametrize("streams", ["", "| cat", "< /dev/null", "& wait"])
def test_no_keystroke_can_be_pushed_to_the_outer_shell(project, streams):
    project.write("probe", f"{TYPE}; echo tried\n")
    shown, unread = after_on_a_terminal(project, f"{LANYARD} run --sandbox --scope {SCOPE} -- sh probe {streams}")
    assert (b"tried" in shown, b"Operation not permitted" in shown, unread) == (True, True, b"")
    # Some kernels refuse it everywhere, with another error.
    shown, unread = after_on_a_terminal(project, f"sh probe {streams}")
    assert unread == b"typed\n" or b"Input/output error" in shown


def test_a_pipeline_is_given_typed_lines_and_a_background_job_none(project):
    run = f"{LANYARD} run --sandbox --scope {SCOPE} -- sh -c"
    shown, unread = after_on_a_terminal(project, f"{run} 'test -t 0 && tr a-z A-Z' | cat", b"line\n\x04")
    assert (b"LINE" in shown, unread) == (True, b"")
    listen = "timeout --foreground 0.5 head -1; timeout --foreground 0.1 head -1 <&2; echo over"
    shown, unread = after_on_a_terminal(project, f"set -m; {run} '{listen}' & wait", b"password\n")
    assert (b"over" in shown, unread) == (True, b"password\n")
