"""The scenario for the record of calls, kept requests and webhooks."""

from gates.web import WebServer
from support.api import Api
from window.desktop import Desktop
from window.page import END, ENTER, ESCAPE, LEFT, SHIFT, Page
from window.shop import leave_request, open_shop, shopper


def calls(page: Page, api: Api, _: Desktop):
    page.go("Calls")
    page.sees("No calls in the record")
    yield "calls-empty"
    with WebServer() as web:
        open_shop(api, web, ask=True, keep_requests=3600)
        buyer = shopper(api, "night-buyer", task_id="restock")
        for number in range(41):
            buyer.get("/gate/shop/stock", item=number)
        api.switch(True)
        token = api.edit_token("shop").token
        buyer.post("/gate/shop/orders", token=token, item="nails", amount=2**63 + 1)
        buyer.post("/gate/shop/broken", token=token, sql="update orders set paid = true where id = 7")
        for number in range(3):
            leave_request(api, buyer, item="screws", amount=number)
        page.sees("41 reads")
        yield "calls"
        page.run("all('[role=slider]')[0].focus()")
        page.press(END, *[SHIFT + LEFT] * 9)
        yield "calls-selecting"
        page.fill("Text in the arguments", "update" + ENTER)
        page.sees("1 found in the whole record")
        yield "calls-search"
        page.click_on("li button", "")
        page.sees("content-type")
        page.run("all('li')[1].scrollIntoView()")
        yield "call"

        api.switch(True, for_seconds=600)
        page.go("Requests")
        page.click_on("article:first-of-type button:enabled", "Deny")
        page.sees("Denied")
        page.click_on("article:first-of-type button:enabled", "Allow once")
        page.sees("One exact call")
        page.click("Allow for a time")
        yield "requests-kept"
        page.press(ESCAPE)
        api.switch(False)
        buyer.post("/gate/shop/orders", item="glue")
        page.sees("1 refused Remediation off")
        page.run("all('li').at(-1).scrollIntoView()")
        yield "requests-recent"
        page.go("Chain")
        page.select("Agent night-buyer")
        page.sees("41 reads")
        yield "chain-calls"
        page.go("Gates")
        page.sees("41 reads")
        yield "gate-calls"

        page.go("Settings")
        page.click("Add a webhook")
        page.fill("Name", "on-call")
        page.fill("URL", f"{web.url}/broken")
        yield "webhook-form"
        page.click("Save webhook")
        page.click("Test on-call")
        page.sees("on-call Failing")
        page.click("Dismiss")
        page.run("all('li').at(-1).scrollIntoView()")
        yield "webhooks"
