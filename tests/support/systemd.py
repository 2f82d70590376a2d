"""systemd's end of sd_notify: a real datagram socket."""

import socket
import uuid


class NotifySocket:
    def __init__(self, path=None, watchdog_seconds=0.08):
        name = str(path) if path else f"@circadiand-test-{uuid.uuid4()}"
        self.environment = {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": str(int(watchdog_seconds * 1e6))}
        self._socket, self._heard = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM), []
        self._socket.bind(name if path else f"\0{name[1:]}")
        self._socket.setblocking(False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    @property
    def heard(self):
        try:
            while True:
                self._heard.append(self._socket.recv(999).decode())
        except BlockingIOError:
            return self._heard

    @property
    def feeds(self):
        return self.heard.count("WATCHDOG=1")
