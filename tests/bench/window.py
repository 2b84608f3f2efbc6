"""The real window with thousands of agents in it. No two of its agents are alike, so none fold into one card."""

import gzip
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from statistics import median

from bench import Figure, MeasuredBroker
from support.api import Api
from support.broker import ROOT
from support.callers import DATA
from support.keyring import Keyring
from support.pipelining import repeat
from support.replies import ok
from window.desktop import Desktop
from window.display import Display
from window.page import Page

FEW, MANY, EVENTS, FLOOD = 100, 10_000, 100_000, 10_000
# Seconds after which the revoked cards have left the chain, and a few more.
IDLE_AFTER = 130
# Seconds in which the details are drawn, so that the click is timed alone.
AT_REST_AFTER = 1
ROUNDS, CALLERS, IDLE_SECONDS, HOUR = 9, 8, 60, 3600
# Revoked cards stay where they are, so each round scrolls on to live ones.
SCROLLS = count(0, 200)

# From a click to the frame after the page first says `outcome`, in milliseconds.
CLICK = """(async () => {
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const button = [...document.querySelectorAll("button")].find((e) => e.textContent.trim().startsWith(%r));
  await frame();
  const start = performance.now();
  await new Promise((shown) => {
    const watcher = new MutationObserver(() => (%s) && (watcher.disconnect(), shown()));
    watcher.observe(document.body, { subtree: true, childList: true, attributes: true, characterData: true });
    button.click();
  });
  await frame();
  return performance.now() - start;
})()"""
WATCH_FRAMES = """
window.longest = 0;
let last = performance.now();
window.watching = setInterval(() => {
  longest = Math.max(longest, performance.now() - last);
  last = performance.now();
}, 10);
"""


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    built = [path.read_bytes() for path in (ROOT / "ui/dist").rglob("*") if path.is_file()]
    yield Figure("The built page, gzipped", f"{sum(len(gzip.compress(file)) for file in built) / 1000:.0f} KB")

    binary = broker.binary.with_name("lanyard-desktop")
    with Display() as display, Keyring() as keyring, Desktop(broker.home, display, keyring, binary) as desktop:
        page, api = desktop.open(), desktop.api()
        page.sees("Load a sample chain")
        register(api, page, range(FEW))
        few = clicks(page)

        page.run(WATCH_FRAMES)
        register(api, page, range(FEW, MANY + 2 * ROUNDS))
        longest = page.run("clearInterval(watching); return longest")
        yield Figure(f"Longest stall while {MANY - FEW:,} agents register", f"{longest:.0f} ms")

        fill_the_trail(api)
        size = f"with {MANY:,} agents and {EVENTS:,} events"
        for (what, among_many), among_few in zip(clicks(page).items(), few.values(), strict=True):
            beside = f"{among_many / among_few:.1f} times {among_few:.0f} ms with {FEW}"
            yield Figure(f"{what}, {size}", f"{among_many:.0f} ms", beside)
        yield Figure("Elements in that page", f"{page.run('return document.querySelectorAll(`*`).length'):,}")
        opening = median(open_calls(page) for _ in range(ROUNDS))
        yield Figure("Opening Calls, with the calls that made those events", f"{opening:.0f} ms")
        page.run(WATCH_FRAMES)
        repeat(api, FLOOD, "POST", "/v1/edit/check", {"token": api.edit_token().token, "gate": "flareinspect"})
        longest = page.run("clearInterval(watching); return longest")
        yield Figure(f"Longest stall of Calls while {FLOOD:,} more arrive", f"{longest:.0f} ms")
        page.go("Chain")
        yield Figure("Idle, with its countdowns running", idle_share(desktop))

        desktop.kill()
        start = time.perf_counter()
        desktop.open().sees_item("Agent worker")
        yield Figure("From launch to that chain", f"{time.perf_counter() - start:.1f} s")


def register(api: Api, page: Page, numbers: range) -> None:
    launch = api.app(DATA).launch_token(DATA, single_use=False, max_ttl=HOUR, ttl=HOUR)
    with ThreadPoolExecutor(CALLERS) as pool:
        list(pool.map(lambda number: launch.register(f"read:data:{number}"), numbers))
    page.sees(f"Live {len(api.credentials(state='live', kind='agent')) + len(api.credentials(kind='launch_token')):,}")


def fill_the_trail(api: Api) -> None:
    api.switch(True)
    question = {"token": api.edit_token().token, "gate": "flareinspect"}
    while (lacking := EVENTS - ok(api.admin.get("/v1/audit/events", limit=1))["total"]) > 0:
        with ThreadPoolExecutor(4 * CALLERS) as pool:
            each = min(200, lacking // (4 * CALLERS) + 1)
            list(pool.map(lambda each: repeat(api, each, "POST", "/v1/edit/check", question), [each] * 4 * CALLERS))
    api.switch(False)


def clicks(page: Page) -> dict[str, float]:
    """The median time that each takes to show."""

    def timed(button: str, outcome: str) -> float:
        return float(page.run_async(CLICK % (button, outcome)))

    opening, flipping, revoking = [], [], []
    for _ in range(ROUNDS):
        page.go("Requests")
        opening.append(timed("Chain", "document.querySelector('[role=treeitem]')"))
        turned = str(not page.is_switch_on()).lower()
        flipping.append(timed("Remediation", f"document.querySelector('[role=switch][aria-checked={turned}]')"))
        page.run("document.querySelector('[role=tree]').parentElement.scrollTop = arguments[0]", next(SCROLLS))
        page.click_on("[role=treeitem]:has(.life)", "Agent")
        page.sees("Revoke 1 credential")
        time.sleep(AT_REST_AFTER)
        revoking.append(timed("Revoke 1", "document.querySelector('[aria-selected=true] .revoked')"))
        page.click("Close details")
    return {"Opening the chain": median(opening), "A flip": median(flipping), "A revocation": median(revoking)}


def open_calls(page: Page) -> float:
    page.go("Requests")
    return float(page.run_async(CLICK % ("Calls", "document.querySelector('[aria-label=Calls] button')")))


def idle_share(desktop: Desktop) -> str:
    """Of one core, for the broker and all the webview's processes."""

    def seconds_used() -> float:
        ticks = 0
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if os.getpgid(int(process.name)) == desktop.process_group:
                    ticks += sum(map(int, (process / "stat").read_text().rpartition(")")[2].split()[11:13]))
        return ticks / os.sysconf("SC_CLK_TCK")

    time.sleep(IDLE_AFTER)
    before = seconds_used()
    time.sleep(IDLE_SECONDS)
    return f"{100 * (seconds_used() - before) / IDLE_SECONDS:.1f}% of a core"
