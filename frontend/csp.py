"""The Content-Security-Policy: nothing inline, and nothing from another host."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse


def content_security_policy(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        # Some versions of Safari do not count a WebSocket as 'self'.
        socket = f"{'wss' if request.is_secure() else 'ws'}://{request.get_host()}"
        directives = (
            "default-src 'self'",
            "img-src 'self' data: blob:",
            # A policy has no way to name an IPv6 address.
            "connect-src 'self'" + ("" if "[" in socket else f" {socket}"),
            "object-src 'none'",
            "base-uri 'none'",
            "form-action 'self'",
            "frame-ancestors 'none'",
        )
        response = respond(request)
        response.headers.setdefault("Content-Security-Policy", "; ".join(directives))
        return response

    return middleware
