"""A service of the tests' own on the private session bus."""

import threading
from contextlib import suppress

from jeepney import HeaderFields, Message, MessageType, new_error, new_method_return
from jeepney.bus_messages import message_bus
from jeepney.io.blocking import open_dbus_connection

from support.keyring import Keyring
from support.waiting import PATIENCE


class BusService:
    """A context manager. A call of `Member` goes to `on_member(message)`, which gives a signature and a body."""

    def __init__(self, keyring: Keyring, name: str):
        self.address, self._name = keyring.env["DBUS_SESSION_BUS_ADDRESS"], name

    def __enter__(self):
        self.connection = open_dbus_connection(self.address)
        self.connection.send_and_get_reply(message_bus.RequestName(self._name), timeout=PATIENCE)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_) -> None:
        self._closing.set()
        self._thread.join(PATIENCE)
        self.connection.close()

    def _serve(self) -> None:
        while not self._closing.is_set():
            with suppress(TimeoutError):
                message = self.connection.receive(timeout=0.05)
                if message.header.message_type == MessageType.method_call:
                    self.connection.send(self._answer(message))

    def _answer(self, message: Message) -> Message:
        handler = getattr(self, f"on_{message.header.fields[HeaderFields.member].lower()}", None)
        if handler is None:
            return new_error(message, "org.freedesktop.DBus.Error.UnknownMethod")
        return new_method_return(message, *handler(message))
