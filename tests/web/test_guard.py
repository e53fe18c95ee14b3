"""The guard, around an application that lives in the test. Nothing here opens a socket."""

import asyncio

import pytest

from sensorproof.web.guard import Guard

HOME = {"host": "127.0.0.1:8642"}
KNOWN = HOME | {"cookie": "sensorproof-8642=secret"}


def answer(kind, headers, query=""):
    sent = []

    async def app(scope, receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})

    async def send(message):
        sent.append(message)

    pairs = [(name.encode(), value.encode()) for name, value in headers.items()]
    scope = {"type": kind, "headers": pairs, "query_string": query.encode(), "path": "/"}
    asyncio.run(Guard(app, 8642, "secret")(scope, None, send))
    return sent[0]


@pytest.mark.parametrize("kind", ["http", "websocket"])
@pytest.mark.parametrize(
    ("headers", "query", "admitted"),
    [
        (HOME, "token=secret", True),
        (KNOWN, "", True),
        (KNOWN | {"origin": "http://127.0.0.1:8642", "sec-fetch-site": "same-origin"}, "", True),
        ({"host": "localhost:8642"}, "token=secret", True),
        (HOME, "", False),
        (HOME, "token=", False),
        (HOME, "token=s%C3%A9cret", False),
        (HOME | {"cookie": "sensorproof-8642=other"}, "", False),
        ({}, "token=secret", False),
        ({"host": "planner.example:8642"}, "token=secret", False),
        (KNOWN | {"origin": "http://planner.example"}, "token=secret", False),
        (KNOWN | {"origin": "http://127.0.0.1:9000"}, "", False),
        (KNOWN | {"origin": "null"}, "", False),
        (KNOWN | {"sec-fetch-site": "same-site"}, "", False),
    ],
)
def test_only_the_printed_address_is_admitted(kind, headers, query, admitted):
    assert (answer(kind, headers, query).get("status") == 200) == admitted


def test_the_token_becomes_a_cookie_that_scripts_and_other_sites_do_not_get():
    headers = dict(answer("http", HOME, "token=secret")["headers"])
    assert b"=secret; HttpOnly; SameSite=Strict" in headers[b"set-cookie"]
    assert headers[b"content-security-policy"].startswith(b"default-src 'self'")
