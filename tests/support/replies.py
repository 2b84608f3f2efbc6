"""Assertions on one HTTP reply."""

import httpx

PROBLEM_FIELDS = {"type", "title", "status", "detail", "instance", "error_code", "request_id"}


def ok(reply: httpx.Response, status: int = 200):
    """The body of a reply that must have succeeded."""
    assert reply.status_code == status, _describe(reply)
    return reply.json() if reply.content else None


def refused(reply: httpx.Response, status: int, code: str | None = None) -> str:
    """Checks that a reply is a well-formed RFC 7807 refusal, and returns what it tells a person."""
    assert reply.status_code == status, _describe(reply)
    assert reply.headers["content-type"] == "application/problem+json", _describe(reply)
    problem = reply.json()
    assert problem.keys() - {"hint"} == PROBLEM_FIELDS
    assert problem["status"] == status
    assert problem["type"] == f"urn:agentwrit:error:{problem['error_code']}"
    assert problem["instance"] == reply.request.url.path
    assert problem["request_id"] == reply.headers["x-request-id"]
    if code:
        assert problem["error_code"] == code, _describe(reply)
    return f"{problem['detail']} {problem.get('hint', '')}"


def _describe(reply: httpx.Response) -> str:
    return f"{reply.request.method} {reply.request.url.path} gave {reply.status_code}: {reply.text[:500]}"
