"""The real window with 10,000 agents and 1,000,000 calls. No two agents are alike, so none fold into one card."""

import gzip
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median

from bench import Figure, MeasuredBroker
from bench._wrk import CONNECTIONS, Load
from bench.calls import ROOM, lasting_agent, recorded, wait_for_lines
from gates.gate import HttpGate
from gates.web import WebServer
from support.api import Api
from support.broker import ROOT
from support.callers import DATA, Holder
from support.keyring import Keyring
from support.people import add_member
from support.pipelining import repeat
from support.replies import ok
from support.waiting import wait_for
from window.desktop import Desktop
from window.display import Display
from window.page import Page

FEW, AGENTS, CALLS, EVENTS, FLOOD = 100, 10_000, 1_000_000, 100_000, 10_000
# Seconds in which the details are drawn, so that the click is timed alone.
AT_REST_AFTER = 1
ROUNDS, CALLERS, SECONDS_AFTER_A_CLICK, IDLE_SECONDS, HOUR = 9, 8, 30, 30, 3600
# Revoked cards stay for a while, so each round scrolls on to live ones. It starts below the agent that makes the calls.
SCROLLS = count(1000, 200)


def shows(selector: str, words: str = "") -> str:
    """A condition, in JavaScript."""
    is_shown = f"e.textContent.includes({words!r}) && getComputedStyle(e).visibility === 'visible'"
    return f"[...document.querySelectorAll({'main ' + selector!r})].some((e) => {is_shown})"


# Each screen's button, and when it is open: it shows all that it asks the broker for.
SCREENS = {
    "Chain": shows("[role=treeitem]"),
    "Requests": shows("h2", "Nobody is waiting"),
    "Gates": shows("article", "refused"),
    "Keys": shows("article"),
    "Storage": shows("h2", "Live tokens"),
    # But for the count of the scopes that agents took, which is timed apart.
    "Apps": shows("article:last-of-type"),
    "Calls": f"{shows('[aria-label=Calls] button')} && {shows('.period')}",
    "Activity": shows("[aria-label=Events] button"),
    "Inspect": shows("textarea"),
    "Settings": f"{shows('[aria-label=Webhooks]')} && {shows('h3', 'Tray')}",
    "People": shows("article"),
}
USAGE_IS_COUNTED = f"{SCREENS['Apps']} && !{shows('td', 'Counting')}"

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
        page, api = desktop.open(**ROOM), desktop.api()
        page.sees("Load a sample chain")
        add_member(api, DATA)
        gate, caller = gate_with_calls(api)
        register(api, page, range(FEW))
        few = openings(page) | clicks(page)

        page.run(WATCH_FRAMES)
        register(api, page, range(FEW, AGENTS + 2 * ROUNDS))
        longest = page.run("clearInterval(watching); return longest")
        yield Figure(f"Longest stall while {AGENTS - FEW:,} agents register", f"{longest:.0f} ms")

        # This screen asks for nothing when a call is made, so it does not slow the filling.
        page.go("Keys")
        fill_the_trail(api)
        with Load(f"{api.url}{gate.endpoint}/change", [{"text": "a short note"}], caller.token).meanwhile(CONNECTIONS):
            wait_for_lines(api, CALLS)
        wait_for_rest(desktop)
        yield Figure("Calls in the record", f"{recorded(api):,}", f"with {AGENTS:,} agents")
        for what, among_many in (openings(page) | clicks(page)).items():
            beside = f"{among_many / few[what]:.1f} times {few[what]:.0f} ms with {FEW} agents and {FEW} calls"
            yield Figure(what, f"{among_many:.0f} ms", beside)
        yield Figure("Elements in the chain's page", f"{page.run('return document.querySelectorAll(`*`).length'):,}")

        api.switch(True, for_seconds=900)
        page.sees("off in")
        select = partial(page.click_on, "[role=treeitem]:has(.life)", "Agent")
        share = share_of_a_core(desktop, SECONDS_AFTER_A_CLICK, select)
        yield Figure(f"A click on a card, and the {SECONDS_AFTER_A_CLICK} s after it", f"{share:.1%} of a core")
        yield Figure("Idle, with times left on show", f"{share_of_a_core(desktop, IDLE_SECONDS):.1%} of a core")

        page.go("Calls")
        page.run(WATCH_FRAMES)
        repeat(api, FLOOD, "POST", "/v1/edit/check", {"token": api.edit_token().token, "gate": "flareinspect"})
        longest = page.run("clearInterval(watching); return longest")
        yield Figure(f"Longest stall of Calls while {FLOOD:,} more arrive", f"{longest:.0f} ms")

        desktop.kill()
        start = time.perf_counter()
        desktop.open(**ROOM).sees_item("Agent worker")
        yield Figure("From launch to the chain", f"{time.perf_counter() - start:.1f} s")


def gate_with_calls(api: Api) -> tuple[HttpGate, Holder]:
    """Its caller's edits are refused, which is the quickest way to fill the record."""
    ok(api.admin.put("/v1/secrets/shop", value="a-key-for-the-benchmark"))
    with WebServer() as web:
        gate = HttpGate(api, web, headers={"X-Api-Key": "{{secret:shop}}"})
    caller = lasting_agent(gate, "busy")
    for _ in range(FEW):
        gate.call(gate.CHANGE, caller, text="a short note")
    return gate, caller


def register(api: Api, page: Page, numbers: range) -> None:
    launch = api.app(DATA).launch_token(DATA, single_use=False, max_ttl=HOUR, ttl=HOUR)
    with ThreadPoolExecutor(CALLERS) as pool:
        list(pool.map(lambda number: launch.register(f"read:data:{number}"), numbers))
    live = sum(len(api.credentials(state="live", kind=kind)) for kind in ("agent", "launch_token"))
    page.sees(f"Live {live:,}")


def fill_the_trail(api: Api) -> None:
    api.switch(True)
    question = {"token": api.edit_token().token, "gate": "flareinspect"}
    while (lacking := EVENTS - ok(api.admin.get("/v1/audit/events", limit=1))["total"]) > 0:
        with ThreadPoolExecutor(4 * CALLERS) as pool:
            each = min(200, lacking // (4 * CALLERS) + 1)
            list(pool.map(lambda each: repeat(api, each, "POST", "/v1/edit/check", question), [each] * 4 * CALLERS))
    api.switch(False)


def timed(page: Page, button: str, outcome: str) -> float:
    return float(page.run_async(CLICK % (button, outcome)))


def openings(page: Page) -> dict[str, float]:
    """The median time that each screen takes to open."""

    def opening(screen: str, outcome: str) -> float:
        page.go("Keys" if screen == "Requests" else "Requests")
        time.sleep(0.1)
        taken = timed(page, screen, outcome)
        page.stops_seeing("Counting…")
        return taken

    asked = {f"Opening {screen}": (screen, outcome) for screen, outcome in SCREENS.items()}
    asked["Apps, until it has counted the scopes that agents took"] = ("Apps", USAGE_IS_COUNTED)
    return {what: median(opening(*how) for _ in range(ROUNDS)) for what, how in asked.items()}


def clicks(page: Page) -> dict[str, float]:
    """The median time that each takes to show."""
    page.go("Chain")
    flipping, revoking = [], []
    for _ in range(ROUNDS):
        turned = str(not page.is_switch_on()).lower()
        flipping.append(timed(page, "Remediation", f"document.querySelector('[role=switch][aria-checked={turned}]')"))
        page.run("document.querySelector('[role=tree]').parentElement.scrollTop = arguments[0]", next(SCROLLS))
        page.click_on("[role=treeitem]:has(.life)", "Agent")
        page.sees("Revoke 1 credential")
        time.sleep(AT_REST_AFTER)
        revoking.append(timed(page, "Revoke 1", "document.querySelector('[aria-selected=true] .revoked')"))
        page.click("Close details")
    return {"A flip of the switch": median(flipping), "A revocation": median(revoking)}


def wait_for_rest(desktop: Desktop) -> None:
    """Until the window has caught up with a flood."""
    wait_for(lambda: share_of_a_core(desktop, 2) < 0.2, "the window to come to rest", patience=120)


def share_of_a_core(desktop: Desktop, seconds: float, first: Callable[[], object] = lambda: None) -> float:
    """For the broker, all the webview's processes and the WebDriver server. It includes the work of `first`."""

    def seconds_used() -> float:
        ticks = 0
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if os.getpgid(int(process.name)) == desktop.process_group:
                    ticks += sum(map(int, (process / "stat").read_text().rpartition(")")[2].split()[11:13]))
        return ticks / os.sysconf("SC_CLK_TCK")

    before = seconds_used()
    first()
    time.sleep(seconds)
    return (seconds_used() - before) / seconds
