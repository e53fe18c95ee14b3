"""The command, and the guard in front of the server that it starts."""

import http.client
import socket
from contextlib import closing
from urllib.parse import urlsplit

import pytest

import sensorproof as sp
from benchmarks.browser_session import served
from sensorproof.cli import serving

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


def test_without_the_extra_the_command_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(serving, "find_spec", lambda name: None)
    with pytest.raises(sp.SensorproofError, match=r"pip install 'sensorproof\[web\]'"):
        serving.serve(tmp_path, 0)


@pytest.mark.slow
def test_a_taken_port_and_a_missing_study_are_named(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(sp.InputError, match="--port"),
    ):
        serving.serve(tmp_path, taken.getsockname()[1])
    with pytest.raises(sp.InputError, match="absent"):
        serving.serve(tmp_path / "absent.toml", 0)


@pytest.mark.slow
def test_pages_uploads_and_the_websocket_are_all_guarded(tmp_path):
    with served(tmp_path) as address:
        url = urlsplit(address)

        def status(path, headers, method="GET"):
            with closing(http.client.HTTPConnection(url.hostname, url.port)) as connection:
                connection.request(method, path, headers=headers)
                return connection.getresponse().status

        assert url.hostname == "127.0.0.1"
        known = {"Cookie": f"sensorproof-{url.port}={url.query.removeprefix('token=')}"}
        for path, headers, method, admitted in (
            ("/", {}, "GET", 200),
            ("/plan?name=a.dxf", {}, "PUT", 200),
            ("/_nicegui_ws/socket.io/?EIO=4&transport=websocket", UPGRADE, "GET", 101),
        ):
            for wrong in ({}, known | {"Origin": "null"}, known | {"Host": "planner.example"}):
                assert status(path, headers | wrong, method) == 403
            assert status(path, headers | known, method) == admitted
    assert [path.name for path in tmp_path.iterdir()] == ["a.dxf"]
