"""Loopback: bringing it up, and keeping a port from the tests that run at the same time."""

import atexit
import fcntl
import socket
import struct

SIOCSIFFLAGS, IFF_UP = 0x8914, 1


def bring_up_loopback() -> None:
    """A new network namespace has loopback, but down."""
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this needs a network namespace with loopback alone"
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


def hold_port(port: int = 0) -> socket.socket:
    """Binds a port without listening on it.

    Until the socket is closed, connections to the port are refused and Linux does not hand it out as a free one.
    A server that asks for it by number, with SO_REUSEADDR, may still listen on it.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", port))
    return holder


def reserve_port() -> int:
    """A free port, held until this process ends, for a server that cannot pick its own."""
    holder = hold_port()
    atexit.register(holder.close)
    return holder.getsockname()[1]
