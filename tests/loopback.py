"""Confine a process to one loopback port. It needs only the standard library."""

import socket
from contextlib import contextmanager

HOST = "127.0.0.1"


@contextmanager
def confined(port):
    """Refuse to resolve or reach any other address. Yields the list of those refused."""
    refused = []
    connect, connect_ex = socket.socket.connect, socket.socket.connect_ex
    resolve = socket.getaddrinfo

    def allowed(address):
        if address[:2] != (HOST, port):
            refused.append(address)
            raise PermissionError(f"A test may reach only its own server, not {address!r}.")
        return address

    socket.socket.connect = lambda self, address: connect(self, allowed(address))
    socket.socket.connect_ex = lambda self, address: connect_ex(self, allowed(address))
    socket.getaddrinfo = lambda host, port, *rest, **named: resolve(
        *allowed((host, port)), *rest, **named
    )
    try:
        yield refused
    finally:
        socket.socket.connect, socket.socket.connect_ex = connect, connect_ex
        socket.getaddrinfo = resolve
