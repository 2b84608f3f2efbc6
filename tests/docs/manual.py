"""The manual's pages, and a way to run their examples as a reader would."""

import json
import os
import re
import shlex
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

from support.broker import ROOT
from support.mcp_clients import Stdio

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
SEPARATOR = "-- end of an example --\n"
# For a whole page.
PATIENCE = 120
# What the reader has in key.txt.
KEY = "the-real-key-of-the-billing-api"


@dataclass
class Example:
    language: str
    code: str
    # The `text` block that directly follows it, in which `…` stands for any part of a line.
    output: str | None = None


def prose(page: Path) -> str:
    return FENCE.sub("", page.read_text())


def examples(name: str, section: str | None = None) -> list[Example]:
    found, text, end = [], (ROOT / name).read_text(), 0
    if section:
        text = text.split(f"\n## {section}\n")[1].split("\n## ")[0]
    for block in FENCE.finditer(text):
        if block[1] == "text" and found and not text[end : block.start()].strip():
            found[-1].output = block[2]
        else:
            found.append(Example(block[1], block[2]))
        end = block.end()
    return found


def run(steps: list[Example], env: dict[str, str], stand_ins: dict[str, str]) -> None:
    """Runs them in one shell. Each must succeed, and print what the page says that it prints."""
    assert steps, "there is nothing to run"
    script = "".join(f"{_as_shell(step)}printf -- {shlex.quote(SEPARATOR)}\n" for step in steps)
    for written, used in stand_ins.items():
        script = script.replace(written, used)
    shell = subprocess.Popen(
        ["bash", "-euo", "pipefail", "-c", script],
        env=env,
        cwd=env["HOME"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        stdout, stderr = shell.communicate(timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        os.killpg(shell.pid, signal.SIGKILL)
        stdout, stderr = shell.communicate()
    *outputs, rest = stdout.split(SEPARATOR)
    for step, output in zip(steps, outputs, strict=False):
        if step.output is not None:
            pattern = ".*".join(map(re.escape, step.output.strip().split("…")))
            assert re.fullmatch(pattern, output.strip()), f"{step.code}\nprinted:\n{output}\nand not:\n{step.output}"
    assert len(outputs) == len(steps), f"{steps[len(outputs)].code}\nfailed:\n{rest}{stderr}"


def _as_shell(step: Example) -> str:
    return {"sh": step.code, "python": f"python3 -c {shlex.quote(step.code)}\n"}[step.language]


def configured_server(home: Path, name: str) -> Stdio:
    """An MCP server as Claude Code would start it, from its config."""
    entry = json.loads((home / ".claude.json").read_text())["mcpServers"][name]
    return Stdio("env", ["-i", f"HOME={home}", entry["command"], *entry["args"]])
