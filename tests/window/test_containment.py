"""The page is given no secret, can reach nothing but Lanyard's commands, and treats names as text."""

from support.callers import DATA


def test_no_secret_reaches_the_page(desktop, display):
    page = desktop.open(LANYARD_ADMIN_SECRET=None)
    page.sees("Load a sample chain")
    page.record()
    secrets = []

    def finish(button: str) -> None:
        page.click(button)
        page.sees("Copied")
        secrets.append(display.paste())
        page.click("PowerShell")
        page.sees("$env:LANYARD_URL")
        assert f"'{secrets[-1]}'" in display.paste()
        page.run("arrived.push(document.documentElement.outerHTML)")
        page.click("Done")

    page.click_on("button", "This computer")
    page.click("Make an admin secret")
    finish("Create and copy")
    page.click("Hand over")
    finish("Create and copy")
    page.click("Apps")
    page.click("Register an app")
    page.fill("Name", "reports")
    page.fill("Ceiling", DATA)
    finish("Register and copy secret")
    page.click("Make a launch token")
    page.fill("Agent name", "analyst")
    finish("Create and copy")

    api = desktop.api(admin_secret=secrets[0])
    (edit_token,) = api.credentials(kind="edit_token")
    arrived = page.recorded()
    assert edit_token["jti"] in arrived, "pushed updates were recorded"
    assert "clears_at" in arrived, "replies were recorded"
    assert len(set(secrets)) == 4
    assert not [secret for secret in secrets if secret[-16:] in arrived + desktop.log]
    assert "eyJ" not in arrived, "no JWT at all, such as the window's own admin token"


def test_the_page_can_reach_nothing_else(page, api):
    health = f"{api.url}/v1/health"
    violated = "new Promise((report) => (document.onsecuritypolicyviolation = (e) => report(e.effectiveDirective)))"
    assert page.run_async(f"Promise.all([{violated}, fetch('{health}').catch(() => 'failed')])") == [
        "connect-src",
        "failed",
    ]
    assert "not allowed" in page.run_async("window.__TAURI_INTERNALS__.invoke('plugin:app|version')")

    page.run("location.href = arguments[0]", health)
    page.click("Load a sample chain")
    page.sees_item("Agent analyst")
    assert page.run("return location.protocol") == "tauri:"


def test_names_stay_text_and_break_no_layout(page, api):
    markup = "<img src=x onerror=alert(1)>"
    app = api.app("read:data:\u202egol", DATA, name=markup)
    app.launch_token(DATA, agent_name="safe\u202egnp.exe\u200b").register(DATA)
    app.launch_token(DATA, agent_name="W" * 256).register("read:data:" + "x" * 240)

    page.sees_item(markup, "⟨U+202E⟩gol")
    page.sees_item("Agent safe⟨U+202E⟩gnp.exe⟨U+200B⟩")
    page.select("Agent WWW")
    page.sees("Revoke 1 credential")
    assert page.overflowing("[role=treeitem], aside, aside > *, main") == []
    assert not {"\u202e", "\u200b"} & set(page.run("return document.body.innerHTML"))

    page.click("Apps")
    page.click("Deregister")
    page.sees(f"Deregister {markup}")
    page.sees("safe⟨U+202E⟩gnp.exe")
    assert page.run("return document.querySelectorAll('img[src=x]').length") == 0
