"""What the chain should say, worked out from the API alone, and what the outline does say, in the same form."""

import re
from collections import Counter, defaultdict

from support.api import Api
from window.page import Page

SIGN_INS = ("admin_token", "app_token", "person_token")
REGISTERED = ("app", "person")
SMALLEST_STACK = 4
MOST_REFUSAL_CARDS = 3

# Only the rows in view have elements, so it scrolls past them all.
READ_OUTLINE = """(async () => {
  const scroller = document.querySelector("[role=tree]")?.parentElement, rows = new Map();
  const text = (element) => element?.textContent.replace(/\\s+/g, " ").trim() ?? "";
  for (let top = 0; scroller && top < scroller.scrollHeight; top += scroller.clientHeight) {
    scroller.scrollTop = top;
    await new Promise(requestAnimationFrame).then(() => new Promise(requestAnimationFrame));
    for (const row of scroller.querySelectorAll("[role=treeitem]")) {
      rows.set(parseFloat(row.style.top), {
        level: Number(row.ariaLevel),
        kind: text(row.querySelector(".muted.kind")),
        title: text(row.querySelector("strong")),
        scopes: [...row.querySelectorAll("code.scope")].map(text).join(" "),
        notes: text(row.querySelector(".rest").lastElementChild),
        tag: text(row.querySelector(".bad.kind")),
        status: text(row.querySelector(".line").lastElementChild),
      });
    }
  }
  return [...rows].sort(([a], [b]) => a - b).map(([, row]) => row);
})()"""


def outline(page: Page) -> list[dict]:
    return page.run_async(READ_OUTLINE)


def said_by_page(page: Page) -> list[str]:
    """A line for each card and count. A card's line starts with those of the cards above it."""
    lines, path, refusals = page.texts("footer .pill.figures"), [], defaultdict(list)
    rows, above = outline(page), []
    for index, row in enumerate(rows):
        del path[row["level"] - 1 :], above[row["level"] - 1 :]
        if row["kind"] == "Attempt":
            refusals[above[-1], " > ".join(path)].append(row)
            continue
        path.append(card_on_page(row))
        above.append(index)
        lines.append(" > ".join(path))
    for (_, holder), cards in refusals.items():
        sorts = [
            (card["scopes"], figure(r"\d+$", card["title"], 1), figure(r"(?<=Among )\d+", card["notes"], 1))
            for card in cards
        ]
        others = figure(r"\d+(?= other refusal)", cards[-1]["notes"], 0)
        lines.append(refusal_line(holder, sum(count for _, count, _ in sorts) + others, [] if others else sorts))
    return sorted(lines)


def card_on_page(row: dict) -> str:
    if row["title"] == "You":
        return f"You, {row['status']}"
    run = "".join(f", {words}" for words in re.findall(r"Says it is \w+|Refused \d+(?= host)", row["notes"]))
    if row["status"] == "expand":
        state = re.match(r"All (\w+)", row["notes"])[1]
        return f"{row['title'].split()[0]} of {row['kind'].lower()} [{row['scopes']}] {state}{run}"
    # A live card counts down.
    state = row["status"] if re.fullmatch(r"[a-z]+|\d+ live", row["status"]) else "live"
    who = re.search(r"By an admin|By the app|By the owner|By [\w-]+|released its token", row["notes"])
    return f"{row['kind'].lower()} {row['title']} [{row['scopes']}] {state}{f', {who[0]}' if who else ''}{run}"


def figure(pattern: str, text: str, default: int) -> int:
    return int(found[0]) if (found := re.search(pattern, text)) else default


def refusal_line(holder: str, total: int, sorts: list[tuple[str, int, int]]) -> str:
    """Each sort is its scopes, its count and how many were refused so. They are left out if not all get a card."""
    return f"{holder} > refused {total} times {sorted(sorts)}"


class BrokerModel:
    """The broker's tree and refusals at one moment."""

    def __init__(self, api: Api):
        everything = {node["id"]: node | {"kind": node.get("exact_kind", node["kind"])} for node in api.credentials()}
        self.nodes = [node for node in everything.values() if node["kind"] not in SIGN_INS]
        self.children, self.refusals = defaultdict(list), defaultdict(Counter)
        self.has_people = any(node["kind"] == "person" for node in self.nodes)
        for node in self.nodes:
            self.children[node["parent_id"]].append(node)
        for event in api.audit(outcome="denied"):
            for refusal in [event | {"count": 1}, *event.get("unlisted", [])]:
                if node := everything.get(refusal.get("node_id")):
                    holder = node["parent_id"] if node["kind"] in SIGN_INS else node["id"]
                    sort = refusal.get("exact_reason", refusal["reason"]), " ".join(refusal.get("scope") or [])
                    self.refusals[holder][sort] += refusal["count"]

    def lines(self) -> list[str]:
        """As `said_by_page` gives them while every filter is on."""
        roots = self.children[None]
        ended = sum(node["state"] != "live" and not self.live([node]) for node in self.nodes)
        refused = sum(self.refusals[node["id"]].total() for node in self.nodes)
        lines = [f"Live {self.live(roots)}", f"Refused {refused}", f"Ended {ended}"]
        # Among people, the owner's apps hang under the owner too.
        own_root = "person" if self.has_people else "app"
        for root in (node for node in roots if node["kind"] == own_root):
            lines += self.branch([root], [])
        if yours := [node for node in roots if node["kind"] != own_root]:
            you = f"You, {self.live(yours)} live"
            lines += [you, *self.siblings(yours, [you])]
        return sorted(lines)

    def live(self, nodes: list[dict]) -> int:
        own = sum(node["state"] == "live" and node["kind"] not in REGISTERED for node in nodes)
        return own + sum(self.live(self.children[node["id"]]) for node in nodes)

    def siblings(self, nodes: list[dict], path: list[str]) -> list[str]:
        alike = defaultdict(list)
        for node in nodes:
            # Apps never stack.
            sort = node["id"] if node["kind"] == "app" else node["kind"]
            alike[sort, standing(node), node["granted_to"], str(node.get("run")), *node["scope"]].append(node)
        stacks = [group for group in alike.values() if len(group) >= SMALLEST_STACK]
        singles = [[node] for group in alike.values() if len(group) < SMALLEST_STACK for node in group]
        return [line for card in stacks + singles for line in self.branch(card, path)]

    def branch(self, nodes: list[dict], above: list[str]) -> list[str]:
        path = [*above, self.card(nodes)]
        lines = [" > ".join(path)]
        counts = sum((self.refusals[node["id"]] for node in nodes), Counter())
        if counts:
            holders = Counter(sort for node in nodes for sort in self.refusals[node["id"]])
            sorts = [(sort[1], count, holders[sort]) for sort, count in counts.items()]
            lines.append(refusal_line(lines[0], counts.total(), sorts if len(sorts) <= MOST_REFUSAL_CARDS else []))
        return lines + self.siblings([child for node in nodes for child in self.children[node["id"]]], path)

    def card(self, nodes: list[dict]) -> str:
        node = nodes[0]
        kind, scopes, state = node["kind"].replace("_", " "), " ".join(node["scope"]), standing(node)
        if len(nodes) > 1:
            return f"{len(nodes)} of {kind} [{scopes}] {state}{run_of(node)}"
        if kind == "person":
            kind, scopes = node["role"], scopes if node["role"] == "member" else ""
            state = "removed" if state == "deregistered" else state
        if node["kind"] in REGISTERED and state == "live":
            state = f"{self.live(nodes)} live"
        if state == "revoked":
            state += f", {revoker(node['ended_by'], self.has_people)}"
        return f"{kind} {node['name']} [{scopes}] {state}{run_of(node)}"


def standing(node: dict) -> str:
    return "paused" if node.get("paused") else node["state"]


def run_of(node: dict) -> str:
    if not (run := node.get("run")):
        return ""
    refused = f", Refused {len(run['refused_hosts'])}" if run["refused_hosts"] else ""
    return f", Says it is {'sandboxed' if run['mode'] == 'sandbox' else 'proxied'}{refused}"


def revoker(cause: dict, has_people: bool) -> str:
    if cause["event_type"] == "token_released":
        return "released its token"
    if cause["actor"] in (None, "admin"):
        return "By the owner" if has_people and cause["actor"] else "By an admin"
    return "By the app" if cause["actor"].startswith("app-") else f"By {cause['actor']}"
