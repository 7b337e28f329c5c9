"""The least that any controller behind a broker must do: `python floors.py PORT NAME [DATABASE]`.

It answers each message on NAME/in with the same on NAME/out. With a database it first validates the message, and
commits it with a sync, one message to a transaction.
"""

import socket
import sqlite3
import sys

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from pydantic import BaseModel


class Event(BaseModel):
    type: str
    id: int
    job: str | None = None
    machine: str | None = None
    station: str | None = None


def connect(port, **options):
    client = Client(CallbackAPIVersion.VERSION2, **options)
    client.max_inflight_messages = 1000
    client.connect("127.0.0.1", port, keepalive=600)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def serve(port, name, path=None):
    database = path and sqlite3.connect(path)
    if database:
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE events (body)")

    def answer(client, _data, message):
        if database:
            Event.model_validate_json(message.payload)
            with database:
                database.execute("INSERT INTO events VALUES (?)", (message.payload,))
        client.publish(f"{name}/out", message.payload, qos=1)
        client.ack(message.mid, message.qos)

    client = connect(int(port), manual_ack=True)
    client.on_message = answer
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.subscribe(f"{name}/in", qos=1)
    client.loop_forever()


if __name__ == "__main__":
    serve(*sys.argv[1:])
