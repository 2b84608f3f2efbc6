"""Plays random operations against the window's broker. Each card, stack and count must say what the broker says."""

import re
from contextlib import suppress
from difflib import unified_diff
from pprint import pformat
from random import Random

import pytest

from support.api import Api
from support.callers import CUSTOMERS, DATA, LOGS, ORDERS, Holder, LaunchToken
from support.replies import ok
from support.waiting import wait_for
from window.chain_model import SIGN_INS, BrokerModel, outline, said_by_page
from window.page import ENTER, ESCAPE, Page
from window.run_scenarios import READ, refuse, start_run

ROUNDS, STEPS = 8, 10
SCOPES = [DATA, CUSTOMERS, ORDERS, LOGS]


class Player:
    """The broker refuses many of its operations, which is part of the play."""

    def __init__(self, api: Api, random: Random):
        self.api, self.random = api, random
        self.apps = [api.app(name=name) for name in ("reports", "billing", "mail")]
        self.holders: list[Holder] = [self.apps[0].agent(DATA, task_id="first")]
        self.tasks = ["first", "second", "third"]

    def step(self) -> None:
        weights = {
            self.launch: 6,
            self.delegate: 5,
            self.overreach: 3,
            self.revoke: 3,
            self.renew_or_release: 2,
            self.hand_over: 1,
            self.grant: 2,
            self.change_app: 1,
        }
        self.random.choices(list(weights), list(weights.values()))[0]()

    def recent(self) -> Holder:
        return self.random.choice(self.holders[-12:])

    def launch(self) -> None:
        app, scope, is_reusable = self.random.choice(self.apps), self.random.choice(SCOPES), self.random.random() < 0.5
        lifetime = self.random.choice([1, 600, 600, 600, 600])
        for number in range(self.random.choice([1, 2, 5])):
            if number == 0 or not is_reusable:
                reply = app.ask_for_launch_token(scope, ttl=600, max_ttl=lifetime, single_use=not is_reusable)
            if reply.is_success:
                launch = LaunchToken.from_reply(self.api.http, reply)
                self.keep(launch.ask_to_register(scope, task_id=self.random.choice(self.tasks)))

    def delegate(self) -> None:
        giver, receiver = self.recent(), self.recent()
        scope = self.random.choice([*giver.claims["scope"], CUSTOMERS])
        for _ in range(self.random.choice([1, 1, 4])):
            self.keep(giver.ask_to_delegate(receiver, scope, ttl=600), receiver.id)

    def overreach(self) -> None:
        scope = f"delete:data:{self.random.randrange(5)}"
        for holder in self.holders[-self.random.choice([1, 5]) :]:
            for _ in range(self.random.choice([1, 2])):
                holder.ask_to_delegate(self.recent(), scope)

    def revoke(self) -> None:
        holder, app, task = self.recent(), self.random.choice(self.apps), self.random.choice(self.tasks)
        targets = {"token": holder.jti, "agent": holder.id, "chain": holder.id, "task": task, "app": app.id}
        level = self.random.choice(list(targets))
        self.random.choice([self.api.admin, app]).post("/v1/revoke", level=level, target=targets[level])
        if level == "task":
            self.tasks[self.tasks.index(task)] = f"{task}2"
        self.sign_in_again()

    def renew_or_release(self) -> None:
        holder = self.recent()
        self.keep(holder.post(self.random.choice(["/v1/token/renew", "/v1/token/release"])), holder.id)

    def hand_over(self) -> None:
        for _ in range(self.random.choice([1, 4])):
            token = self.api.edit_token(label="handed")
        self.api.edit_check(token.token)

    def grant(self) -> None:
        read = "read:gate/site:*"
        app = self.api.app(read)
        self.holders.append(agent := app.agent(read, task_id=f"granted-{app.id}"))
        for _ in range(self.random.choice([1, 4])):
            ok(
                self.api.admin.post("/v1/grants", to=self.random.choice([app, agent]).id, gate="site", label="given"),
                201,
            )
        self.holders.append(agent.delegate(agent, "edit:gate/site:*", ttl=600))

    def change_app(self) -> None:
        app = self.random.choice(self.apps)
        change = self.random.choice(["pause", "resume", "ceiling", "deregister"])
        if change == "deregister":
            ok(self.api.admin.delete(app.path))
            self.apps[self.apps.index(app)] = self.api.app()
        elif change == "ceiling":
            ok(self.api.admin.put(app.path, scopes=self.random.choice([[DATA], [DATA, LOGS], [CUSTOMERS, LOGS]])))
        else:
            ok(self.api.admin.put(app.path, paused=change == "pause"))
        self.sign_in_again()

    def sign_in_again(self) -> None:
        for app in self.apps:
            if not app.is_valid() and (reply := app.ask_to_log_in()).is_success:
                app.token = reply.json()["access_token"]

    def keep(self, reply, agent_id: str | None = None) -> None:
        if reply.status_code == 200:
            body = reply.json()
            self.holders.append(Holder(self.api.http, body["access_token"], id=agent_id or body["agent_id"]))


def show_everything(page: Page) -> None:
    page.click("Outline")
    page.click_on("footer button", "Ended")


def agree(said, expected) -> None:
    """The page is a moment behind, and tokens expire meanwhile."""
    last = []

    def is_same() -> bool:
        last[:] = said(), expected()
        return last[0] == last[1]

    with suppress(AssertionError):
        wait_for(is_same, "the page to agree")
    assert last[0] == last[1], "\n".join(unified_diff(*(pformat(side, width=400).splitlines() for side in last), n=0))


def check_preview(page: Page, api: Api, agent: dict) -> None:
    """The tags on cards and stacks add up to what revoking the agent's task would end."""

    def tagged() -> int:
        total = 0
        for row in (row for row in outline(page) if row["tag"]):
            if row["status"] == "expand":
                total += int(re.fullmatch(rf"(\d+) of {row['title'].split()[0]} would end", row["tag"])[1])
            else:
                total += row["tag"] == "would end"
        return total

    def previewed() -> int:
        ids = ok(api.admin.post("/v1/revoke/preview", level="task", target=agent["task_id"]))["ids"]
        return sum(node["id"] in ids and node["kind"] not in SIGN_INS for node in api.credentials())

    page.fill("Search", agent["jti"] + ENTER)
    page.sees(agent["agent_id"])
    page.press(ESCAPE)
    page.click_on("aside label", "Task")
    agree(tagged, previewed)
    page.click("Close details")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_chain_says_what_the_broker_says(page, api, seed):
    random = Random(seed)
    player = Player(api, random)
    show_everything(page)
    for number in range(1, ROUNDS + 1):
        for _ in range(STEPS):
            player.step()
        # What was pushed to the page, and what it reads afresh, must both be right.
        if number % 4 == 0:
            page.run("document.body.replaceChildren(); location.reload()")
            show_everything(page)
        agree(lambda: said_by_page(page), lambda: BrokerModel(api).lines())
        if number % 2 and (agents := api.credentials(kind="agent", state="live")):
            lasting = [agent for agent in agents if agent["expires_at"] == max(one["expires_at"] for one in agents)]
            check_preview(page, api, lasting[0])
    played = "\n".join(BrokerModel(api).lines())
    for sort in (r"> \d+ of agent", r"> refused \d+ times", "revoked, By", "> delegate "):
        assert re.search(sort, played), f"this seed never draws {sort!r}"


def test_the_chain_says_what_the_broker_says_of_runs(page, api):
    app = api.app(READ)
    runs = [start_run(app, READ, mode=mode) for mode in ["sandbox"] * 6 + ["proxy"]]
    refuse(runs[0][1], "a.example")
    refuse(runs[0][1], "b.example")
    api.revoke("agent", runs[1][0].id)
    show_everything(page)
    agree(lambda: said_by_page(page), lambda: BrokerModel(api).lines())
    played = "\n".join(BrokerModel(api).lines())
    for sort in (r"4 of agent .* sandboxed > 4 of run token", "Refused 2 > run token Proxy", "proxied"):
        assert re.search(sort, played), f"it never draws {sort!r}"
