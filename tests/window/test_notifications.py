"""A request's desktop notification, against a notification service of the test's own."""

from concurrent.futures import ThreadPoolExecutor

from jeepney import DBusAddress, HeaderFields, new_signal
from jeepney.bus_messages import message_bus
from jeepney.io.blocking import open_dbus_connection

from support.bus_service import BusService
from support.waiting import PATIENCE, wait_for
from window.gate_helpers import define
from window.shop import SHOP

NAME = "org.freedesktop.Notifications"


class Notifications(BusService):
    def __init__(self, keyring):
        super().__init__(keyring, NAME)
        self.senders: list[str] = []
        self.open: dict[int, str] = {}

    def on_notify(self, message):
        _, _, _, _, body, actions, _, _ = message.body
        self.senders.append(message.header.fields[HeaderFields.sender])
        self.open[len(self.senders)] = body if "default" in actions[::2] else "cannot be clicked"
        return "u", (len(self.senders),)

    def on_closenotification(self, message):
        del self.open[message.body[0]]
        return ()

    def click(self, number: int) -> None:
        emitter = DBusAddress("/org/freedesktop/Notifications", interface=NAME)
        self.connection.send(new_signal(emitter, "ActionInvoked", "us", (number, "default")))

    def has_sender(self, number: int) -> bool:
        with open_dbus_connection(self.address) as bus:
            return bus.send_and_get_reply(message_bus.NameHasOwner(self.senders[number - 1]), timeout=PATIENCE).body[0]


def test_a_notification_stays_until_its_request_ends_and_a_click_opens_requests(page, api, web, keyring):
    define(api, "shop", kind="http", url=web.url, ask=True)
    api.switch(True)
    agent = api.app(SHOP).agent(SHOP)
    with Notifications(keyring) as desktop, ThreadPoolExecutor() as pool:
        for count, path in enumerate(["first", "second"], 1):
            pool.submit(agent.post, f"/gate/shop/{path}")
            wait_for(lambda count=count: len(desktop.open) == count, "a notification")
        assert "POST/first at shop" in desktop.open[1]
        assert desktop.has_sender(1)

        # What is typed in a dialog is not lost to the click.
        page.go("Apps")
        page.click("Register an app")
        page.run("addEventListener('show-requests', () => (window.wasClicked = true))")
        desktop.click(1)
        wait_for(lambda: page.run("return window.wasClicked"), "the click to arrive")
        page.click("Cancel")
        page.sees("asks to call POST/first")

        page.click("Deny")
        wait_for(lambda: len(desktop.open) == 1, "one notification to close")
        api.switch(False)
        wait_for(lambda: not desktop.open, "the other to close")
        assert len(desktop.senders) == 2
