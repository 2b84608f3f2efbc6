"""The tray over a private session bus, closing the window, a second launch, and the remembered size."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from support.api import Api
from support.broker import ADMIN_SECRET, BINARIES, LISTENING, environment
from support.waiting import PATIENCE, wait_for
from window.fake_agentwrit import FakeAgentWrit
from window.gate_helpers import define
from window.remote import add
from window.tray_host import TrayHost, close_window, shown_windows

SHOP = "read:gate/shop:*"


@pytest.fixture
def launch(tmp_path, display, keyring):
    """Starts `lanyard-desktop` as a person's launcher does, with no driver."""
    processes, log = [], tmp_path / "launched.log"

    def launch(*flags: str, folder: str = "data", **variables: str | None) -> subprocess.Popen:
        fixed = {"NO_AT_BRIDGE": "1", "LANYARD_ADMIN_SECRET": ADMIN_SECRET}
        env = environment(tmp_path, **display.env | keyring.env | fixed | variables)
        command = [BINARIES / "lanyard-desktop", "--data-dir", tmp_path / folder, "--listen", "127.0.0.1:0", *flags]
        with log.open("a") as output:
            processes.append(subprocess.Popen(command, env=env, stdout=output, stderr=output))
        return processes[-1]

    launch.url = lambda: wait_for(lambda: LISTENING.search(log.read_text()), "the broker to listen")[1]
    yield launch
    for process in processes:
        process.kill()
        process.wait()
    wait_for(lambda: not shown_windows(display), "the windows to go")
    assert "panicked" not in log.read_text()


def test_the_tray_shows_this_computers_switch_and_requests_wherever_the_window_is(page, api, keyring, web):
    define(api, "shop", kind="http", url=web.url, ask=True)
    with TrayHost(keyring) as host, FakeAgentWrit() as fake, ThreadPoolExecutor() as pool:
        host.shows("Remediation is off")
        assert host.menu()["Turn remediation off"] is None
        plain = host.fact("IconPixmap")
        add(page, "Old", fake.url)

        api.switch(True, for_seconds=600)
        host.shows("Remediation is on until")
        assert host.fact("IconPixmap") != plain
        agent = api.app(SHOP).launch_token(SHOP, agent_name="<b>my_buyer\u202e").register(SHOP)
        reply = pool.submit(agent.post, "/gate/shop/orders")
        host.shows("\ufffdb\ufffdmy_buyer\ufffd asks for POST/orders at shop")
        assert host.fact("Status") == "NeedsAttention"
        host.click("1 request is waiting")
        page.sees("asks to call POST/orders")

        host.click("Turn remediation off")
        assert reply.result().status_code == 403
        assert not api.is_switch_on()
        host.shows("No request is waiting")
        assert web.requests == []


def test_with_a_tray_the_broker_outlives_the_window_but_not_the_tray(launch, display, keyring):
    with TrayHost(keyring) as host:
        first = launch()
        host.shows("Remediation is off")
        wait_for(lambda: shown_windows(display), "the window")
        for reopen in [lambda: host.click("Open Lanyard"), lambda: launch().wait(PATIENCE)]:
            close_window(display)
            wait_for(lambda: not shown_windows(display), "the window to hide")
            assert not Api(launch.url(), ADMIN_SECRET).is_switch_on()
            assert not reopen()
            assert len(wait_for(lambda: shown_windows(display), "the window to come back")) == 1
        close_window(display)
        wait_for(lambda: not shown_windows(display), "the window to hide")

    wait_for(lambda: shown_windows(display), "the window to come back once the tray is gone")
    with TrayHost(keyring) as host:
        host.click("Quit and stop the broker")
        assert first.wait(PATIENCE) == 0


@pytest.mark.parametrize("tray", ["no bus", "no watcher", "no host"])
def test_with_no_visible_tray_the_window_is_never_hidden_for_good(launch, display, keyring, tray):
    with ExitStack() as stack:
        if tray == "no host":
            stack.enter_context(TrayHost(keyring, has_host=False))
        bus = {"DBUS_SESSION_BUS_ADDRESS": None, "LANYARD_PASSPHRASE": "words"} if tray == "no bus" else {}
        process = launch("--hidden", **bus)
        wait_for(lambda: shown_windows(display), "the window")
        close_window(display)
        assert process.wait(PATIENCE) == 0


def test_a_hidden_start_shows_the_window_only_if_the_broker_needs_a_person(launch, display, keyring):
    with TrayHost(keyring) as host:
        launch("--hidden")
        host.shows("Remediation is off")
        assert shown_windows(display) == []
        launch("--hidden", folder="another", LANYARD_MAX_TTL="soon")
        assert len(wait_for(lambda: shown_windows(display), "the other folder's window")) == 1


def test_the_size_is_remembered(launch, display, tmp_path):
    def reopen(size: tuple[int, int]) -> subprocess.Popen:
        process = launch()
        wait_for(lambda: shown_windows(display) == [size], f"a window of {size}")
        return process

    (tmp_path / "data").mkdir()
    (tmp_path / "data/window.json").write_text('{"width": -5, "height": 1, "maximized": false}')
    process = reopen((960, 600))
    display.resize_window(1100, 700)
    wait_for(lambda: shown_windows(display) == [(1100, 700)], "the window to resize")
    close_window(display)
    assert process.wait(PATIENCE) == 0
    reopen((1100, 700))
