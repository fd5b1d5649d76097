"""Let in only the person who started the studio."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

#: The only address that the studio listens on.
HOST = "127.0.0.1"

_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Guard:
    """Refuses a request for another host, from another origin, or without the token.

    The token travels in each address. A cookie would go to every other port of this machine too.
    """

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app = app
        # Browsers leave out the default port.
        suffix = "" if port == 80 else f":{port}"
        self._hosts = {f"{HOST}{suffix}", f"localhost{suffix}"}
        self._token = token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request, as an ASGI application does."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> str | None:
        # Another site can point its own name at this machine, but cannot then hide that name.
        host = request.headers.get("host", "")
        if host not in self._hosts:
            return f"The studio answers only at {HOST}."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The studio answers only its own pages."
        token = request.query_params.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(token, self._token):
            return "Open the whole address that kineseg studio printed; it is new at every start."
        return None
