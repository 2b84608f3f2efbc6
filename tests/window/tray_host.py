"""Stands in for the desktop: a tray host on the private session bus, and a window manager's close button."""

import threading
from contextlib import closing, suppress

from jeepney import DBusAddress, HeaderFields, MessageType, Properties, new_method_call, new_method_return
from jeepney.bus_messages import message_bus
from jeepney.io.blocking import open_dbus_connection
from jeepney.wrappers import unwrap_msg
from Xlib import X, display, error
from Xlib.protocol.event import ClientMessage

from support.keyring import Keyring
from support.waiting import PATIENCE, wait_for
from window.display import Display


class TrayHost:
    """A StatusNotifierWatcher, as a context manager. Without `has_host` it says that nothing draws its icons."""

    def __init__(self, keyring: Keyring, has_host: bool = True):
        self._address = keyring.env["DBUS_SESSION_BUS_ADDRESS"]
        self._has_host = has_host
        self._item: str | None = None

    def __enter__(self) -> "TrayHost":
        self._watcher, self._host = open_dbus_connection(self._address), open_dbus_connection(self._address)
        self._closing = threading.Event()
        self._watcher.send(message_bus.RequestName("org.kde.StatusNotifierWatcher"))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_) -> None:
        self._closing.set()
        self._thread.join(PATIENCE)
        self._watcher.close()
        self._host.close()

    def fact(self, name: str):
        item = self._object("/StatusNotifierItem", "org.kde.StatusNotifierItem")
        return self._call(Properties(item).get(name))[0][1]

    def menu(self) -> dict[str, int | None]:
        """Each label as it is drawn, those of submenus too, with its id if it is enabled."""
        _, (_, _, children) = self._call(new_method_call(self._menu(), "GetLayout", "iias", (0, -1, [])))
        nested = [child for _, (_, _, submenu) in children for child in submenu]
        entries = [(number, facts) for _, (number, facts, _) in children + nested if "label" in facts]
        return {
            facts["label"][1].replace("__", "_"): number if facts.get("enabled", ("b", True))[1] else None
            for number, facts in entries
        }

    def shows(self, start: str) -> None:
        wait_for(lambda: any(label.startswith(start) for label in self.menu()), f"{start!r} in the tray")

    def click(self, label: str) -> None:
        number = wait_for(lambda: self.menu().get(label), f"{label!r} to be enabled")
        self._host.send(new_method_call(self._menu(), "Event", "isvu", (number, "clicked", ("i", 0), 0)))

    def _menu(self) -> DBusAddress:
        return self._object(self.fact("Menu"), "com.canonical.dbusmenu")

    def _object(self, path: str, interface: str) -> DBusAddress:
        return DBusAddress(path, wait_for(lambda: self._item, "an icon to register"), interface)

    def _call(self, message):
        return unwrap_msg(self._host.send_and_get_reply(message, timeout=PATIENCE))

    def _serve(self) -> None:
        while not self._closing.is_set():
            with suppress(TimeoutError):
                message = self._watcher.receive(timeout=0.05)
                if message.header.message_type != MessageType.method_call:
                    continue
                if message.header.fields[HeaderFields.member] == "RegisterStatusNotifierItem":
                    self._watcher.send(new_method_return(message))
                    (self._item,) = message.body
                elif message.body[-1:] == ("IsStatusNotifierHostRegistered",):
                    self._watcher.send(new_method_return(message, "v", (("b", self._has_host),)))


def shown_windows(screen: Display) -> list[tuple[int, int]]:
    """The size of each of Lanyard's windows that can be seen."""
    with closing(display.Display(screen.env["DISPLAY"])) as connection:
        return [(size.width, size.height) for _, size in _windows(connection)]


def close_window(screen: Display) -> None:
    with closing(display.Display(screen.env["DISPLAY"])) as connection:
        ((window, _),) = _windows(connection)
        protocols, delete = map(connection.intern_atom, ["WM_PROTOCOLS", "WM_DELETE_WINDOW"])
        window.send_event(ClientMessage(window=window, client_type=protocols, data=(32, [delete, 0, 0, 0, 0])))
        connection.sync()


def _windows(connection):
    for window in connection.screen().root.query_tree().children:
        with suppress(error.BadWindow, error.BadDrawable):
            title = window.get_full_text_property(connection.intern_atom("_NET_WM_NAME")) or ""
            if title.endswith("Lanyard") and window.get_attributes().map_state == X.IsViewable:
                yield window, window.get_geometry()
