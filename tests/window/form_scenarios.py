"""The scenario for the less common parts of the forms for gates, providers and tokens."""

from gates.gate import McpGate
from gates.puppet import TOOLS, Puppet
from gates.web import WebServer
from support.api import Api
from support.replies import ok
from window.desktop import Desktop
from window.gate_helpers import KEY, define
from window.page import Page


def forms(page: Page, api: Api, desktop: Desktop):
    with WebServer() as web:
        web.respond = lambda exchange: exchange.reply(status=401)
        define(api, "shop", kind="http", url=web.url, read_only=["POST /*/search"])
        ok(api.admin.put("/v1/issuers/sso", jwks_url=web.url, gates=["shop", "shpo"]))
        page.go("Gates")
        page.click("Let an agent read")
        yield "read-token"
        page.click("Create and copy")
        page.sees("in place of the API")
        yield "read-token-copied"
        page.click("Done")

        page.click("Edit")
        page.fill("URL", f"{web.url}/?api_key={KEY}")
        page.sees("Keep api_key")
        define(api, "shop", kind="http", url=web.url)
        page.click("Save gate")
        page.sees("Load the newer version")
        yield "gate-form-stale"
        page.click("Cancel")

        page.click("Hand over")
        page.click("Only some")
        page.click("One call")
        page.fill("Routes", "DELETE /invoices/7")
        page.click("Create and copy")
        page.sees("in place of the API")
        yield "copied-http"
        page.click("Done")

        settings = {"sessions": "own", "sampling": True, "folders": [str(desktop.home)]}
        define(api, "docs", url=f"{web.url}/mcp", read_only=["search"], oauth={"client_id": "lanyard"}, **settings)
        page.sees("Each client has its own")
        yield "gates-settings"
        page.click("Edit")
        page.fill("URL", f"{web.url}/other")
        page.sees("will be dropped")
        yield "gate-form-moved"
        page.click("More settings")
        page.run("all('dialog .pair').at(1).scrollIntoView()")
        yield "gate-form-mcp"
        page.click("Cancel")

        page.click("Add a gate")
        page.fill("Command", f"server --api-key {KEY}")
        page.sees("Keep argument 2")
        yield "gate-form-key"
        page.click("HTTP API")
        page.click("More settings")
        page.run("all('dialog textarea').at(-1).scrollIntoView()")
        yield "gate-form-http"
        page.click("Cancel")

        puppet = Puppet(desktop.home / "puppet")
        changing = McpGate(api, puppet)
        changing.tools()
        puppet.script(tools=[TOOLS[0] | {"description": "Now it also deletes"}, *TOOLS[1:]])
        changing.tools()
        page.sees("See what changed")
        page.run("all('.link').find(e => said(e) === 'See what changed').scrollIntoView({block: 'center'})")
        yield "gate-changed"
        page.click("See what changed")
        page.sees("Now it also deletes")
        yield "review-changed"
        page.click("Cancel")

        page.click_on("label", "Identity providers")
        page.sees("it answered 401")
        yield "issuers-warned"
