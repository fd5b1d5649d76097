"""Serve a workspace on this machine."""

import os
import secrets
import socket

import uvicorn
from starlette.applications import Starlette

from kineseg.errors import KinesegError
from kineseg.studio.guard import HOST, Guard
from kineseg.studio.routes import routes
from kineseg.studio.workspace import Workspace

_LAST_PORT = 65535
# A browser may hold a video's download open for as long as it shows it.
_SHUTDOWN_WAIT_S = 2


class Server:
    """Listens from the moment that it is made, and answers once it is run.

    Args:
        workspace: The open folder.
        port: None or 0 takes any free one.

    Attributes:
        address: What to open in a browser, with the token.

    Raises:
        KinesegError: The port cannot be used.
    """

    def __init__(self, workspace: Workspace, port: int | None) -> None:
        self._workspace = workspace
        self._socket = _listen(0 if port is None else port)
        port = self._socket.getsockname()[1]
        token = secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{port}/?token={token}"
        config = uvicorn.Config(
            Guard(Starlette(routes=routes(workspace)), port, token),
            lifespan="off",
            ws="none",
            proxy_headers=False,
            # A log of requests would show the token, and the routes report their own faults.
            log_level="critical",
            access_log=False,
            timeout_graceful_shutdown=_SHUTDOWN_WAIT_S,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Answer requests until `stop`, or until a signal, which is then raised again."""
        try:
            self._server.run([self._socket])
        finally:
            self._socket.close()
            self._workspace.close()

    def stop(self) -> None:
        """Have `run` return, from any thread."""
        self._server.should_exit = True


def _listen(port: object) -> socket.socket:
    if type(port) is not int or not 0 <= port <= _LAST_PORT:
        raise KinesegError(f"port must be a whole number from 0 to {_LAST_PORT}, got {port!r}")
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise KinesegError(f"port {port} cannot be used: {cause}; leave port= out") from error
