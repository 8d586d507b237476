import socket
import threading
from contextlib import suppress

from tests.support.server import free_port


class Proxy:
    """A TCP link that can be cut: open connections drop, and new ones are refused until it is mended."""

    def __init__(self, host, port):
        self.upstream, self.port = (host, port), free_port()

    def mend(self):
        self.sockets = [socket.create_server(("127.0.0.1", self.port))]
        self.accepting = threading.Thread(target=self._accept, args=[self.sockets], daemon=True)
        self.accepting.start()

    def cut(self):
        # The listener first, so that no connection is made after the others have been dropped.
        _drop(*self.sockets[:1])
        self.accepting.join()
        self.sockets[0].close()
        _drop(*self.sockets[1:])

    def _accept(self, sockets):
        with suppress(OSError):
            while True:
                sockets.append(near := sockets[0].accept()[0])
                sockets.append(far := socket.create_connection(self.upstream))
                for end in (near, far):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=_join, args=[near, far], daemon=True).start()


def _join(near, far):
    """Closes them only once neither direction can still use their numbers."""
    with near, far:
        (back := threading.Thread(target=_carry, args=[far, near], daemon=True)).start()
        _carry(near, far)
        back.join()


def _carry(source, target):
    with suppress(OSError):
        while data := source.recv(2**16):
            target.sendall(data)
    _drop(source, target)


def _drop(*sockets):
    for end in sockets:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
