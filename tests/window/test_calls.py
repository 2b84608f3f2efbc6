"""The Calls screen, and all that leads to it: cards, gates, Inspect, the switch and Activity."""

from threading import Event, Thread

import pytest

from support.pipelining import repeat
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for
from window.gate_helpers import KEY, define
from window.page import END, ENTER, ESCAPE, HOME, LEFT, SHIFT, Page
from window.shop import open_shop, recorded, shopper

ROWS = "[aria-label=Calls] > li > button"
CHART = "[role=slider]"


@pytest.fixture
def buyer(api, web):
    open_shop(api, web)
    return shopper(api, task_id="restock")


def sees_rows(page: Page, *words: str) -> None:
    """The list is exactly one row with each of these, from the top down."""

    def matches():
        rows = page.texts(ROWS)
        return len(rows) == len(words) and all(word in row for word, row in zip(words, rows, strict=True))

    page._wait(matches, f"the rows {words}")


def test_after_a_restart_the_window_tells_what_was_read_changed_and_refused(desktop, page, api, web):
    ok(api.admin.put("/v1/secrets/shop", value=KEY))
    open_shop(api, web, headers={"X-Key": "{{secret:shop}}"})
    buyer = shopper(api, "<b>buyer</b>")
    buyer.get("/gate/shop/stock", item="nails")
    refused(buyer.post("/gate/shop/orders", item="early"), 403, "remediation_disabled")
    api.switch(True)
    token = api.edit_token("shop").token
    buyer.post("/gate/shop/orders", token=token, id=2**63 + 1, note="<img src=x>\u202e")
    buyer.post("/gate/shop/broken", token=token, sql="update orders")
    recorded(api, 4)
    desktop.kill()

    page = desktop.open()
    page.go("Calls")
    page.record()
    page.sees("1 read, 2 edits, 1 refused · 1 failed")
    sees_rows(page, "body.sql: update orders Failed", "OK", "body.item: early Refused", "item=nails OK")
    page.click_on(ROWS, page.texts(ROWS)[0])
    page.sees("Status 500")
    page.sees("Error no such table")
    page.click_on(ROWS, page.texts(ROWS)[1])
    page.sees(f"body.id {2**63 + 1}")
    page.sees("body.note <img src=x>⟨U+202E⟩")
    page.sees("Caller <b>buyer</b>")
    page.sees("given by an admin")
    page.sees("Keys shop")
    assert page.texts("main b, main img") == []
    assert not [secret for secret in (KEY, token) if secret in page.recorded()]
    page.click("Show what allowed it")
    page.sees("0 reads, 2 edits, 0 refused")
    assert page.texts("[aria-selected=true]")[0].startswith("Edit token")


def test_the_list_follows_filters_and_holds_still_while_a_call_is_open(page, api, buyer):
    page.go("Calls")
    page.sees("No calls in the record")
    buyer.get("/gate/shop/first")
    sees_rows(page, "GET/first")
    page.click_on(ROWS, "")
    buyer.post("/gate/shop/second")
    page.sees("1 read, 0 edits, 1 refused")
    assert len(page.texts(ROWS)) == 1
    page.click("Paused")
    sees_rows(page, "POST/second", "GET/first")

    page.choose("Kind", "Reads")
    sees_rows(page, "GET/first")
    page.choose("Outcome", "Refused")
    page.click("Show all calls")
    sees_rows(page, "POST/second", "GET/first")


def test_an_open_call_that_was_running_shows_its_end(page, api, web, buyer):
    may_answer = Event()
    web.respond = lambda exchange: may_answer.wait(PATIENCE) and exchange.reply("done")
    api.switch(True)
    call = Thread(target=buyer.post, args=["/gate/shop/slow"], kwargs={"token": api.edit_token("shop").token})
    call.start()
    page.go("Calls")
    sees_rows(page, "Running")
    page.click_on(ROWS, "")
    page.sees("It has not ended yet")
    may_answer.set()
    call.join()
    sees_rows(page, "OK")
    page.sees("Status 200")


@pytest.mark.parametrize("way", ["dragging", "the keyboard"])
def test_the_chart_narrows_the_list(page, api, buyer, way):
    buyer.get("/gate/shop/early")
    page.go("Calls")
    sees_rows(page, "GET/early")
    buyer.get("/gate/shop/late")
    page.sees("2 reads")
    sees_rows(page, "GET/late", "GET/early")

    # The chart starts at the first call, which is so in the first period.
    if way == "dragging":
        page.drag(CHART, 0.99, 0.04)
    else:
        page.run("all(arguments[0])[0].focus()", CHART)
        page.press(HOME)
        page.sees(": 1 read, 0 edits")
        page.press(ESCAPE, END, SHIFT + HOME)
        page.sees(": 2 reads, 0 edits")
        page.press(END, *[SHIFT + LEFT] * 58, ENTER)
    sees_rows(page, "GET/late")
    page.sees("1 read, 0 edits")
    page.click_on("button", "Only ")
    sees_rows(page, "GET/late", "GET/early")


def test_a_search_says_how_far_it_got_and_can_be_cancelled(page, api, buyer):
    buyer.get("/gate/shop/stock", sql="DROP table")
    for number in range(120):
        buyer.get("/gate/shop/stock", sql=f"select {number}")
    recorded(api, 121)
    page.go("Calls")
    page.click("Show older calls")
    page.sees("DROP")
    assert len(page.texts(ROWS)) == 121

    page.fill("Text in the arguments", "select" + ENTER)
    page.sees("100 found in the newest")
    page.click("Search further")
    page.sees("120 found in the whole record")

    page.hold_commands()
    page.fill("Text in the arguments", "drop" + ENTER)
    page.click("Cancel search")
    page.sees("0 found in the newest 0% of the record")
    assert "No call matches" not in page.text()
    page.release_commands()
    page.click("Search further")
    page.sees("1 found in the whole record")
    sees_rows(page, "DROP")


def test_cards_gates_and_tokens_lead_to_their_own_calls_even_once_ended(page, api, web, buyer):
    define(api, "other", kind="http", url=web.url)
    buyer.get("/gate/shop/mine")
    buyer.get("/gate/other/closed")
    shopper(api, "rival").get("/gate/shop/theirs")
    buyer.release()
    recorded(api, 3)

    page.go("Inspect")
    paste = "const [field] = all('textarea'); field.value = arguments[0]; field.dispatchEvent(new Event('input'))"
    page.sees("Nothing pasted yet")
    page.run(paste, buyer.token)
    page.sees("1 read, 0 edits, 1 refused")
    page.click("Its calls")
    page.sees("Only buyer")
    sees_rows(page, "closed", "GET/mine")
    page.click_on(ROWS, "")
    page.click("Show in chain")
    page.sees("1 read, 0 edits, 1 refused")

    page.select(f"App {recorded(api, 3)[-1]['app_name']}")
    page.sees("which stays registered")
    page.click("Its calls")
    sees_rows(page, "closed", "GET/mine")

    page.go("Gates")
    page.sees("2 reads, 0 edits, 0 refused")
    page.click_on("[aria-label=shop] button", "Its calls")
    sees_rows(page, "GET/theirs", "GET/mine")


def test_a_card_marks_its_last_call_and_a_flood_reaches_the_page_in_few_small_batches(page, api, buyer):
    page.sees_item("Agent buyer")
    buyer.get("/gate/shop/stock")
    page.sees_item("Agent buyer", "read at shop")

    page.record()
    repeat(api, 3000, "GET", "/gate/shop/stock")
    buyer.post("/gate/shop/orders")
    page.sees_item("Agent buyer", "refused at shop")
    batches = page.run("""return arrived.filter((update) => update.includes('"type":"calls"'))""")
    assert 0 < len(batches) < 300
    assert max(map(len, batches)) < 1000


def test_the_switch_counts_the_calls_that_it_refused_since_it_was_last_on(page, api, buyer):
    buyer.post("/gate/shop/old")
    page.sees("1 refused Remediation off")
    api.switch(True)
    page.stops_seeing("1 refused Remediation")
    refused(buyer.post("/gate/shop/unscoped"), 403, "no_edit_scope")
    api.switch(False)
    wait_for(lambda: not page.is_switch_on(), "the switch to go off")
    buyer.post("/gate/shop/stuck")
    buyer.post("/gate/shop/stuck")
    page.click("2 refused")
    sees_rows(page, "POST/stuck", "POST/stuck")


def test_archiving_the_trail_brings_back_no_refusal_from_before_the_switch_was_on(desktop, page, api, buyer):
    buyer.post("/gate/shop/old")
    recorded(api, 1)
    api.switch(True)
    api.switch(False)
    last = ok(api.admin.get("/v1/audit/archive", before="2200-01-01T00:00:00Z"))["last"]
    ok(api.admin.post("/v1/audit/archive", **last))
    buyer.post("/gate/shop/stuck")
    recorded(api, 2)
    desktop.kill()
    desktop.open().sees("1 refused Remediation off")


def test_agents_of_one_name_are_told_apart(page, api, buyer):
    twin = shopper(api)
    for agent in (buyer, twin):
        agent.get("/gate/shop/stock")
    page.go("Calls")
    sees_rows(page, *(f"buyer {agent.id.split('/')[-1][:6]}" for agent in (twin, buyer)))


def test_an_event_leads_to_its_call_whose_gate_may_record_no_arguments(page, api, web):
    open_shop(api, web, record_arguments=False)
    api.switch(True)
    shopper(api).post("/gate/shop/orders", token=api.edit_token("shop").token, item="private")
    page.go("Activity")
    page.choose("Event", "Edit allowed")
    page.sees("of 1 ")
    page.click_on("li button", "")
    page.click("Show the call")
    page.sees("Called POST/orders at shop")
    page.sees("No arguments were recorded")
    assert "private" not in page.text()


def test_a_long_record_is_counted_in_part_until_all_is_asked_for(page, api):
    repeat(api, 10_001, "POST", "/v1/edit/check", {"token": api.edit_token().token, "gate": "flareinspect"})
    page.go("Calls")
    page.sees("Of the latest 10,000: 0 reads, 0 edits, 10,000 refused")
    page.click("Count all")
    page.sees("0 reads, 0 edits, 10,001 refused")
    assert "Of the latest" not in page.text()
