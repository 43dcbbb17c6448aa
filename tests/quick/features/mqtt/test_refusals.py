"""A broker that says no. This one speaks only enough MQTT 3.1.1 for that."""

import socketserver
import threading

import pytest

from tests.support.home_assistant import PANEL
from tests.support.waiting import until

CONNECT, PUBLISH, SUBSCRIBE, UNSUBSCRIBE = 1, 3, 8, 10


class Refusing(socketserver.StreamRequestHandler):
    def handle(self):
        while first := self.rfile.read(1):
            kind = first[0] >> 4
            body = self.rfile.read(self.length())
            if kind == CONNECT:
                self.wfile.write(bytes([0x20, 2, 0, self.server.code]))
            elif kind == SUBSCRIBE:
                codes = bytes(0x80 * name.endswith(self.server.refused) for name in filters(body))
                self.wfile.write(bytes([0x90, 2 + len(codes)]) + body[:2] + codes)
            elif kind == UNSUBSCRIBE:
                self.wfile.write(bytes([0xB0, 2]) + body[:2])
            elif kind == PUBLISH:
                self.server.published.append(body)

    def length(self):
        [byte] = self.rfile.read(1)
        return byte if byte < 0x80 else byte - 0x80 + 0x80 * self.length()


def filters(body):
    rest = body[2:]
    while rest:
        end = 2 + int.from_bytes(rest[:2])
        yield rest[2:end].decode()
        rest = rest[end + 1 :]


@pytest.fixture
def refusing(serve, relay):
    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Refusing)
    server.daemon_threads = True
    server.published = []
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    serve(PANEL)

    def refusing(code=0, refused="nothing"):
        server.code = code
        server.refused = refused
        return server, until(relay(broker=f"127.0.0.1:{server.server_address[1]}").log)

    yield refusing
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize(
    ("code", "cure"),
    [(1, "3.1.1"), (2, "client ID"), (3, "trying again"), (4, "password\n"), (5, "password\n")],
)
def test_only_a_refusal_of_the_user_is_blamed_on_the_password(refusing, code, cure):
    _, log = refusing(code)
    assert (cure in log, "password" in log) == (True, code >= 4)


def test_without_its_commands_nothing_is_announced_until_they_are_allowed(refusing):
    server, log = refusing(refused="/set")
    assert ("refuses a subscription to" in log, "/+/set;" in log) == (True, True)
    assert ("connected" in log, server.published) == (False, [])
    server.refused = "nothing"
    until(lambda: server.published, 60)


def test_another_refused_subscription_is_named_and_stops_nothing(refusing):
    server, log = refusing(refused="/status")
    assert "connected, but it refuses a subscription to homeassistant/status" in log
    until(lambda: server.published)
