"""Runs amqtt: `amqtt_broker.py FOLDER PORT TLS_PORT USER PASSWORD`."""

import asyncio
import sys
from pathlib import Path

from amqtt.broker import Broker
from pwdlib.hashers.argon2 import Argon2Hasher


class SnapshotDict(dict):
    def __iter__(self):
        return iter(list(super().__iter__()))

    def items(self):
        return list(super().items())


async def serve(folder, port, tls_port, user, password):
    users = Path(folder, "users")
    quick_hash = Argon2Hasher(time_cost=1, memory_cost=8, parallelism=1).hash(password)
    users.write_text(f"{user}:{quick_hash}\n")
    tls = {"ssl": True, "certfile": f"{folder}/server.pem", "keyfile": f"{folder}/server.key"}
    settings = {
        "listeners": {
            "default": {"type": "tcp", "bind": f"127.0.0.1:{port}"},
            "tls": {"type": "tcp", "bind": f"127.0.0.1:{tls_port}", **tls},
        },
        "plugins": {"amqtt.plugins.authentication.FileAuthPlugin": {"password_file": str(users)}},
    }
    broker = Broker(settings)
    await broker.start()
    # amqtt awaits while it iterates over these, and stops delivering if a client adds to them then.
    broker._subscriptions = SnapshotDict()
    broker._retained_messages = SnapshotDict()
    print("amqtt running", file=sys.stderr, flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
