"""What the ZeroMQ blocks share. ZeroMQ is imported when one is made, as nothing else needs it."""

from typing import Any

from ..core.checks import shown

FREE_PORT = "tcp://127.0.0.1:*"
SOCKET_QUEUE = 16
POLL_MS = 50


def bind_error(address: object, cause: Exception) -> ValueError:
    return ValueError(
        f"cannot listen on {shown(address)} ({cause}): "
        "give a free address of this machine, as tcp://127.0.0.1:PORT or ipc://PATH"
    )


def release_socket(socket: Any, context: Any) -> None:
    socket.close()
    context.term()
