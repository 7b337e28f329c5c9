"""The control room's server. Only the daemon starts it, with its listening socket and its line as the arguments."""

import gc
import os
import socket
import sys
import threading
from contextlib import suppress


def _end_with_the_daemon() -> None:
    while os.read(0, 1):
        pass
    os._exit(0)


def _give_way() -> None:
    """Take the smaller share of a busy processor, and on Linux never interrupt another process on waking."""
    with suppress(OSError, AttributeError):
        os.nice(5)
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _main() -> None:
    threading.Thread(target=_end_with_the_daemon, daemon=True).start()  # before the imports, which take a while
    listener, link = (socket.socket(fileno=int(number)) for number in sys.argv[1:])

    import uvicorn

    from taktline._daemon.logs import configure_logging
    from taktline._web.app import build_app
    from taktline._web.line import Line
    from taktline._web.room import Room

    configure_logging("warning")
    line = Line(link)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        build_app(Room(line)),
        ssl_certfile=line.setup["http_cert_file"],
        ssl_keyfile=line.setup["http_key_file"],
        ws="none",
        log_config=None,
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=1,
    )
    gc.freeze()  # so that no collection walks the libraries again
    _give_way()
    uvicorn.Server(config).run([listener])
    os._exit(0)  # a thread may be waiting for the daemon


if __name__ == "__main__":
    _main()
