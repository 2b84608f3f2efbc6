"""Retakes the manual's pictures in docs/images, from a minute of scripted work by a coding agent and a reviewer.

PYTHONPATH=tests target/venv/bin/python -m window.pictures

It needs `pngquant`, which makes the files small.
"""

import random
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gates.web import Exchange, WebServer
from support.api import Api
from support.broker import ROOT
from support.callers import Holder
from support.keyring import Keyring
from support.mcp_clients import Http, McpClient, connect
from support.mcp_servers import filesystem
from support.replies import ok
from window.desktop import Desktop
from window.display import Display, tool
from window.gate_helpers import define, write
from window.page import Page

# The pictures show this path, so it is not a random one.
PROJECT = Path("/tmp/shop")
SOURCES = ["README.md", "package.json", "src/orders.ts", "src/tax.ts", "src/cart.ts", "test/cart.test.ts"]
FILES, GITHUB, TRACKER = "read:gate/files:*", "read:gate/github:*", "read:gate/tracker:*"
REPOSITORY = "/gate/github/repos/acme/shop"
HOUR = 3600
PACE = random.Random(7)


@contextmanager
def project() -> Iterator[None]:
    PROJECT.mkdir()
    try:
        for name in SOURCES:
            write(PROJECT / name, "")
        yield
    finally:
        shutil.rmtree(PROJECT)


def store(api: Api, name: str, days_left: int, **fields) -> None:
    expires_at = (datetime.now(UTC) + timedelta(days=days_left)).isoformat(timespec="seconds")
    ok(api.admin.put(f"/v1/secrets/{name}", value=f"made-up-key-of-{name}", expires_at=expires_at, **fields))


def set_up(api: Api, web: WebServer) -> None:
    """The tracker no longer takes its key, which nobody knows until it is called."""

    def respond(exchange: Exchange) -> None:
        exchange.reply("{}", 401 if "tracker" in exchange.headers["Authorization"] else 200)

    web.respond = respond
    store(api, "github", 83, note="Fine-grained token for acme/shop")
    store(api, "tracker", 200, note="Get a new one under Profile, API keys")
    for name in ("github", "tracker"):
        headers = {"Authorization": f"Bearer {{{{secret:{name}}}}}"}
        define(api, name, kind="http", url=web.url, headers=headers, probe="GET /user", ask=True)
    reads, no_env = ["read_text_file", "list_directory", "search_files"], {"arguments": ["*"], "never": ["**/.env"]}
    define(api, "files", command=filesystem(PROJECT), read_only=reads, rules=[no_env], ask=True)


def start_agents(api: Api) -> tuple[Holder, Holder]:
    editor = api.app(FILES, GITHUB, TRACKER, name="editor", token_ttl=HOUR)
    in_project = {"gate": "files", "arguments": ["path"], "only": [f"{PROJECT}/**"]}
    launch = editor.launch_token(FILES, GITHUB, TRACKER, agent_name="coder", max_ttl=HOUR, rules=[in_project])
    coder = launch.register(FILES, GITHUB, orch_id="editor", task_id="fix-tax")
    reviews = api.app(GITHUB, TRACKER, name="code-review", token_ttl=HOUR)
    launch = reviews.launch_token(GITHUB, TRACKER, agent_name="reviewer", max_ttl=HOUR // 2)
    reviewer = launch.register(GITHUB, TRACKER, orch_id="reviews", task_id="pull-208")
    tester = editor.launch_token(GITHUB, agent_name="tester", max_ttl=HOUR).register(GITHUB, task_id="run-tests")
    coder.delegate(tester, "read:gate/files:read_text_file", ttl=900)
    return coder, reviewer


def pause() -> None:
    time.sleep(PACE.choice([0.2, 0.3, 0.5, 1, 2, 4]))


def work(page: Page, api: Api, files: McpClient, coder: Holder, reviewer: Holder) -> None:
    def read(*names: str) -> None:
        for name in names:
            files.call("read_text_file", path=f"{PROJECT}/{name}")
            pause()

    def look_up(agent: Holder, *paths: str) -> None:
        for path in paths:
            ok(agent.get(f"{REPOSITORY}/{path}"))
            pause()

    for number in (205, 207, 208):
        look_up(reviewer, f"pulls/{number}", f"pulls/{number}/files", f"pulls/{number}/comments")
        read(*PACE.sample(SOURCES, 6), *PACE.sample(SOURCES, 4))
    api.switch(True, for_seconds=HOUR)
    look_up(coder, "issues/214")
    files.call("search_files", path=str(PROJECT), pattern="**/*cart*")
    read("src/cart.ts", "src/tax.ts")
    files.call("write_file", path=f"{PROJECT}/.env", content="TAX_ROUNDING=bankers").failed()
    look_up(reviewer, "pulls/208/commits")
    read("test/cart.test.ts")
    with ThreadPoolExecutor(1) as pool:
        edit = pool.submit(files.call, "write_file", path=f"{PROJECT}/src/tax.ts", content="export const round = …")
        page.go("Requests")
        page.click("Allow once")
        edit.result()
    pause()
    read("src/tax.ts")


def take(page: Page, name: str) -> None:
    file = ROOT / f"docs/images/{name}.png"
    page.run("document.activeElement.blur()")
    page.screenshot(file)
    subprocess.run([tool("pngquant"), "--force", "--strip", "--nofs", "--speed=1", "--output", file, file], check=True)


def take_all(page: Page, api: Api, reviewer: Holder) -> None:
    page.go("Calls")
    page.sees("allowed by a person")
    page.sees("1 edit, 1 refused")
    take(page, "calls")

    page.go("Chain")
    page.select("Agent coder")
    page.sees("Ends 2 credentials")
    take(page, "chain")

    page.click("Close details")
    page.click("Hand over")
    page.choose("Gate", "files")
    page.click("Add a rule")
    page.click("path")
    page.fill("Values", f"{PROJECT}/src/**\n{PROJECT}/test/**")
    page.sees("Would have refused 1")
    page.run("all('[aria-label=\"On the record\"]')[0].scrollIntoView({block: 'end'})")
    take(page, "rule-editor")
    page.click("Cancel")

    store(api, "DATABASE_PASSWORD", 6, releasable=True)
    reviewer.get("/gate/tracker/issues/214")
    page.go("Keys")
    page.sees("tracker Rejected")
    take(page, "keys")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as home,
        project(),
        WebServer() as web,
        Display() as display,
        Keyring() as keyring,
        Desktop(Path(home), display, keyring) as desktop,
    ):
        page, api = desktop.open(GTK_THEME="Adwaita"), desktop.api()
        set_up(api, web)
        coder, reviewer = start_agents(api)
        with connect(Http(f"{api.url}/mcp/files", coder.headers)) as files:
            work(page, api, files, coder, reviewer)
        take_all(page, api, reviewer)


if __name__ == "__main__":
    main()
