"""A link that signs the operator in to the local server's UI.

The UI keeps its login in the browser's storage. The link carries the login after a `#`, which a browser
never sends, to a page that stores it there. The page itself holds no secret.
"""

import base64
from collections.abc import Awaitable, Callable
from typing import Any

PATH = "/sign-in"
PAGE = b"""<!doctype html><title>Wearline</title><script>
localStorage.setItem("prefect-password", location.hash.slice(1));
location.replace("/");
</script>"""

App = Callable[[Any, Any, Any], Awaitable[None]]


def sign_in_link(ui: str, login: str) -> str:
    return f"{ui}{PATH}#{base64.b64encode(login.encode()).decode()}"


def with_sign_in(app: App) -> App:
    """The web application `app`, with the page added."""

    async def both(scope: Any, receive: Any, send: Any) -> None:
        if (scope["type"], scope.get("path")) != ("http", PATH):
            return await app(scope, receive, send)
        await send(
            {"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"text/html")]}
        )
        return await send({"type": "http.response.body", "body": PAGE})

    return both
