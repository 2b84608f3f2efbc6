"""The page in the real window, driven over WebDriver as a person would: by what things say."""

from base64 import b64decode
from pathlib import Path

import httpx

from support.waiting import PATIENCE, wait_for

TAB, ENTER, CONTROL, ESCAPE, END, DOWN = "\ue004", "\ue007", "\ue009", "\ue00c", "\ue010", "\ue015"
BACKSPACE, DELETE = "\ue003", "\ue017"
SHIFT, HOME, LEFT = "\ue008", "\ue011", "\ue012"
PRESS, LIFT = {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}
ELEMENT = "element-6066-11e4-a52e-4f735466cecf"

# Nothing behind an open dialog can be used, so it is the only place to look.
PRELUDE = """
const root = document.querySelector("dialog[open]") ?? document.body;
const said = (element) => element.innerText.replace(/\\s+/g, " ").trim();
const all = (selector) => [...root.querySelectorAll(selector)];
"""

# Replies to commands come by fetch, and pushed updates by a callback.
RECORD = """
window.arrived = [];
const fetch = window.fetch;
window.fetch = async (...request) => {
  const reply = await fetch(...request);
  arrived.push(await reply.clone().text());
  return reply;
};
const { callbacks } = window.__TAURI_INTERNALS__;
for (const [id, callback] of callbacks) {
  callbacks.set(id, (update) => (arrived.push(JSON.stringify(update)), callback(update)));
}
"""

HOLD_COMMANDS = """
const fetch = window.fetch;
const released = new Promise((resolve) => (window.release = resolve));
window.fetch = (...request) => released.then(() => fetch(...request));
"""

HOLD_UPDATES = """
window.held = [];
const { callbacks } = window.__TAURI_INTERNALS__;
const before = [...callbacks];
window.releaseUpdates = () => {
  for (const [id, callback] of before) callbacks.set(id, callback);
  for (const update of held.splice(0)) update.deliver();
};
for (const [id, callback] of callbacks) {
  callbacks.set(id, (update) => held.push({ text: JSON.stringify(update), deliver: () => callback(update) }));
}
"""

# Finds a control, scrolls it into view (WebDriver scrolls only the page), and watches the click that follows.
# If the control has left the spot that was aimed at, the click is swallowed and `aim.missed` is set.
# Nobody can aim in a dialog before it is drawn, and WebKit scrolls to its focused field only then.
AIM = """
if (root.matches("dialog") && !root.isDrawn) {
  requestAnimationFrame(() => requestAnimationFrame(() => (root.isDrawn = true)));
  return null;
}
const found = (() => { %s })();
if (!found || getComputedStyle(found).visibility === "hidden") return null;
const target = found.closest("select") ?? found;
target.scrollIntoView({ block: "nearest", inline: "nearest" });
const { x, y, width, height } = target.getBoundingClientRect();
const spot = { x: x + width / 2, y: y + height / 2 };
const aim = (window.aim = new AbortController());
function judge(event) {
  const { left, right, top, bottom } = target.getBoundingClientRect();
  const isThere = left <= spot.x && spot.x <= right && top <= spot.y && spot.y <= bottom;
  if (!isThere || !target.contains(event.target)) {
    aim.missed = true;
    event.preventDefault();
    event.stopImmediatePropagation();
  } else if (event.type === "click") {
    aim.abort();
  }
}
for (const type of ["mousedown", "mouseup", "click"]) {
  addEventListener(type, judge, { capture: true, signal: aim.signal });
}
return found;
"""


class WebDriverError(AssertionError):
    pass


class Page:
    def __init__(self, session: httpx.Client):
        self._session = session

    def run(self, script: str, *arguments):
        return self._call("POST", "execute/sync", script=PRELUDE + script, args=arguments)

    def run_async(self, expression: str):
        """What a promise resolves to, or the text of what it is rejected with."""
        script = f"({expression}).catch(String).then(arguments[0])"
        return self._call("POST", "execute/async", script=script, args=[])

    def texts(self, selector: str) -> list[str]:
        return self.run("return all(arguments[0]).map(said)", selector)

    def text(self, of: str = "root") -> str:
        """A page that is being replaced, as when the window switches to another broker, says nothing."""
        try:
            return self.run(f"return {of} ? said({of}) : ''")
        except WebDriverError as error:
            if "unload event" not in str(error):
                raise
            return ""

    def items(self) -> list[str]:
        """What each card of the graph, or row of the outline, says."""
        return self.texts("[role=treeitem]")

    def sees(self, words: str, patience: float = PATIENCE) -> None:
        self._wait(lambda: words in self.text(), f"the words {words!r}", patience)

    def sees_error(self, words: str) -> None:
        self._wait(lambda: any(words in fault for fault in self.texts("[role=alert]")), f"a fault with {words!r}")

    def stops_seeing(self, words: str) -> None:
        """Words that a dialog only covers have not gone."""
        self._wait(lambda: words not in self.text("document.body"), f"the words {words!r} to go")

    def sees_item(self, *words: str) -> None:
        self._wait(lambda: any(all(word in item for word in words) for item in self.items()), f"an item with {words}")

    def click(self, label: str) -> None:
        script = "return all('button:enabled, label').find(e => [said(e), e.ariaLabel].includes(arguments[0]))"
        self._click(script, label)

    def click_on(self, selector: str, start: str) -> None:
        self._click("return all(arguments[1]).find(e => said(e).startsWith(arguments[0]))", start, selector)

    def hover(self, selector: str, start: str) -> None:
        """Rests the pointer on an element."""
        self._point(self._move_to(selector, start))

    def double_click(self, selector: str, start: str) -> None:
        """Two clicks on one spot, as slow as a double click can be, whatever is there by the second."""
        self._point(self._move_to(selector, start), PRESS, LIFT, {"type": "pause", "duration": 300}, PRESS, LIFT)

    def drag(self, selector: str, start: float, end: float) -> None:
        """Across an element, from one share of its width to another."""
        width = self.run("return all(arguments[0])[0].clientWidth", selector)
        first, last = (self._move_to(selector, "") | {"x": round((share - 0.5) * width)} for share in (start, end))
        self._point(first, PRESS, last, LIFT)

    def go(self, screen: str) -> None:
        self.click_on("nav button", screen)

    def choose(self, label: str, option: str) -> None:
        """Picks from a drop-down list."""
        script = "return [...arguments[1].options].find(e => e.text === arguments[0])"
        self._click(script, option, {ELEMENT: self._field(label)})

    def select(self, start: str) -> None:
        """Clicks the item whose words start so, such as `Agent analyst`."""
        self.click_on("[role=treeitem]", start)

    def fill(self, label: str, text: str) -> None:
        """Types over what the field holds."""
        field = self._field(label)
        self.run("arguments[0].focus(); arguments[0].select()", {ELEMENT: field})
        self._call("POST", f"element/{field}/value", text=text.replace("\n", ENTER) or BACKSPACE)

    def insert(self, label: str, text: str) -> None:
        """Replaces what the field holds in one step, as a paste does. Typing a token would take many seconds."""
        script = "arguments[0].focus(); arguments[0].select(); document.execCommand('insertText', false, arguments[1])"
        self.run(script, {ELEMENT: self._field(label)}, text)

    def value(self, label: str) -> str:
        return self._call("GET", f"element/{self._field(label)}/property/value")

    def press(self, *chords: str) -> None:
        """Presses each chord's keys together, wherever the focus is."""
        for chord in chords:
            strokes = [{"type": "keyDown", "value": key} for key in chord]
            strokes += [{"type": "keyUp", "value": key} for key in reversed(chord)]
            self._call("POST", "actions", actions=[{"type": "key", "id": "keyboard", "actions": strokes}])

    def focused(self) -> str:
        return self.run("return said(document.activeElement)")

    def is_switch_on(self) -> bool:
        return self.run("return document.querySelector('[role=switch]').ariaChecked") == "true"

    def record(self) -> None:
        """From now on, keeps all that Rust sends the page."""
        self.run(RECORD)

    def recorded(self) -> str:
        """That, with the page as it now stands."""
        fields = "[...document.querySelectorAll('input, textarea')].map(e => e.value)"
        return self.run(f"return [arrived, document.documentElement.outerHTML, {fields}].join()")

    def hold_commands(self) -> None:
        """Until they are released, the page's commands do not reach Rust."""
        self.run(HOLD_COMMANDS)

    def hold_updates(self) -> None:
        """From now on, what Rust pushes waits in `held`, as it does when the page is behind."""
        self.run(HOLD_UPDATES)

    def release_updates(self) -> None:
        self.run("releaseUpdates()")

    def release_commands(self) -> None:
        self.run("release()")

    def overflowing(self, selector: str) -> list[str]:
        return self.run("return all(arguments[0]).filter(e => e.scrollWidth > e.clientWidth).map(said)", selector)

    def screenshot(self, path: Path) -> None:
        frame = "() => new Promise(requestAnimationFrame)"
        self.run_async(f"document.fonts.ready.then({frame}).then({frame}).then({frame})")
        path.write_bytes(b64decode(self._call("GET", "screenshot")))

    def _move_to(self, selector: str, start: str) -> dict:
        script = "return all(arguments[1]).find(e => said(e).startsWith(arguments[0]))"
        element = self._wait(lambda: self.run(script, start, selector), f"{start!r} to point at")
        return {"type": "pointerMove", "origin": element, "x": 0, "y": 0}

    def _point(self, *actions: dict) -> None:
        self._call("POST", "actions", actions=[{"type": "pointer", "id": "mouse", "actions": actions}])

    def _field(self, label: str) -> str:
        script = """return all('input, textarea, select')
            .find(e => [e.ariaLabel, e.labels[0]?.textContent.trim()].includes(arguments[0]))"""
        return self._wait(lambda: self.run(script, label), f"the field {label!r}")[ELEMENT]

    def _click(self, script: str, *arguments) -> None:
        """Waits for the control to exist, and clicks once. A control that moves or is replaced fails the test."""
        element = self._wait(lambda: self.run(AIM % script, *arguments), f"{arguments[0]!r} to click")
        self._call("POST", f"element/{element[ELEMENT]}/click")
        missed = self.run("window.aim?.abort(); return window.aim?.missed")
        assert not missed, f"{arguments[0]!r} moved as it was clicked. The page says: {self.text()}"

    def _wait(self, condition, what: str, patience: float = PATIENCE):
        try:
            return wait_for(condition, what, patience)
        except AssertionError as error:
            raise AssertionError(f"{error}. The page says: {self.text()}") from None

    def _call(self, method: str, path: str, **body):
        reply = self._session.request(method, path, json=body if method == "POST" else None)
        value = reply.json()["value"]
        if reply.is_error:
            raise WebDriverError(f"{path}: {value['error']}: {value['message']}")
        return value
