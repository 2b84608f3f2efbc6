"""Runs with a proxy in the chain: what they say of themselves, their tokens, and the hosts that they refused."""

from support.replies import ok
from window.gate_helpers import KEY, stored
from window.run_scenarios import READ, refuse, start_run


def offers(page, within: str) -> list[str]:
    return page.run("return all(arguments[0]).map(e => e.ariaLabel)", f"{within} [aria-label^='Add gate']")


def test_a_refused_host_is_offered_a_gate_and_a_withheld_one_is_not(page, api):
    ok(api.admin.put("/v1/secrets/key", value=KEY))
    app = api.app(READ)
    _, proxy = start_run(app, READ, ends_in=3600)
    start_run(app, READ, name="npm", mode="proxy")
    page.sees_item("Agent claude", "Says it is sandboxed", "Fixed end")
    page.sees_item("Agent npm", "Says it is proxied")
    assert sum("Fixed end" in item for item in page.items() if item.startswith("Agent")) == 1

    refuse(proxy, "api.shop.example", 8443)
    refuse(proxy, f"{KEY}.example")
    page.sees_item("Agent claude", "Refused 2 hosts", "api.shop.example:8443", "(withheld)")
    assert offers(page, "[role=tree]") == ["Add gate for api.shop.example:8443"]

    page.click("Add gate for api.shop.example:8443")
    assert (page.value("Name"), page.value("URL")) == ("api-shop-example", "https://api.shop.example:8443")
    page.fill("Name", "shop")
    page.sees("start the run again with --scope 'read:gate/shop:*'")
    page.click("More settings")
    page.fill("Placeholders", "SHOP_TOKEN=1")
    page.click("Add gate")
    page.sees_error("a variable's name")
    assert stored(api, "gates") == {}
    page.fill("Placeholders", "SHOP_TOKEN, SHOP_ID")
    page.click("Add gate")
    page.sees("Placeholders SHOP_TOKEN SHOP_ID")
    gate = stored(api, "gates")["shop"]
    assert (gate["kind"], gate["url"]) == ("http", "https://api.shop.example:8443")
    assert gate["placeholders"] == ["SHOP_TOKEN", "SHOP_ID"]

    page.go("Chain")
    page.select("Agent claude")
    page.sees("HOSTS THAT IT REFUSED api.shop.example:8443 Gated now (withheld)")
    assert offers(page, "main") == []
    page.go("Activity")
    page.choose("Event", "Host refused")
    page.sees("refused the host api.shop.example:8443")


def test_a_run_token_is_no_delegate_and_is_revoked_alone(page, api):
    agent, proxy = start_run(api.app(READ), READ)
    page.select("Run token Proxy")
    page.sees("Ends 1 credential: this one token of the run")
    assert not [words for words in ("Delegate", "DELEGATED", "Could it", "COULD IT") if words in page.text()]
    assert page.texts("aside [role=radiogroup]") == []
    page.click("Revoke 1 credential")
    page.sees("Revoked 1 credential")
    assert (agent.is_valid(), api.node_of(proxy)["state"]) == (True, "revoked")
