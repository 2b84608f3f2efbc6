"""A run with a proxy, as the broker sees one, and a visit to its views."""

from support.api import Api
from support.callers import App, Holder
from support.replies import ok
from window.desktop import Desktop
from window.gate_helpers import define
from window.page import Page

READ = "read:gate/github:*"


def start_run(app: App, *scopes: str, name: str = "claude", mode: str = "sandbox", **options) -> tuple[Holder, Holder]:
    """Its agent, and its proxy."""
    agent = app.launch_token(*scopes, agent_name=name, run=mode, max_ttl=600, **options).register(*scopes)
    return agent, Holder(app.http, ok(agent.post("/v1/run/tokens"))["access_token"], id=agent.id)


def refuse(proxy: Holder, host: str, port: int = 443) -> None:
    ok(proxy.post("/v1/run/refusals", host=host, port=port), 204)


def runs(page: Page, api: Api, _: Desktop):
    define(api, "github", kind="http", url="https://github.example")
    app = api.app(READ, name="runs")
    agent, proxy = start_run(app, READ, ends_in=3600)
    ok(agent.post("/v1/run/tokens", gate="github"))
    start_run(app, READ, name="npm", mode="proxy")
    for host, port in [
        ("registry.npmjs.example", 443),
        ("10.0.0.7", 8080),
        (agent.token[:200], 443),
        ("a.example", 80),
    ]:
        refuse(proxy, host, port)
    page.sees("Refused 4 hosts")
    yield "run"
    page.select("Agent claude")
    page.sees("The broker cannot check this")
    yield "run-details"
    page.select("Run token Proxy")
    page.sees("Ends 1 credential")
    yield "run-token"
    page.select("Agent claude")
    page.sees("Ends 3 credentials")
    page.click_on("aside button", "Add gate")
    page.sees("The agent chose")
    yield "run-gate"
