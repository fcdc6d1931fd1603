"""A TCP proxy on loopback that holds back what a server answers."""
import contextlib
import socket
import threading
import time


class SlowLink:
    """Forwards `port` to the server's. `delay`, in seconds, may be changed at any time."""

    def __init__(self, server_port):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port, self.server_port, self.delay = self.listener.getsockname()[1], server_port, 0
        self.sockets = [self.listener]

    def __enter__(self):
        threading.Thread(target=self.accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        for each in self.sockets:
            with contextlib.suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, server = self.listener.accept()[0], socket.create_connection(("127.0.0.1", self.server_port))
                self.sockets += [client, server]
                threading.Thread(target=self.copy, args=(client, server, False), daemon=True).start()
                threading.Thread(target=self.copy, args=(server, client, True), daemon=True).start()

    def copy(self, source, target, is_slow):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                time.sleep(self.delay * is_slow)
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)
