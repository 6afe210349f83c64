"""What ``natmort app`` says when it cannot start."""

import socket

from helpers import cli


def test_without_shiny(capsys, monkeypatch):
    monkeypatch.setattr("natmort.cli.commands.find_spec", lambda name: None)
    status, _, err = cli(capsys, "app")
    assert status == 2 and 'pip install ".[app]"' in err


def test_a_port_that_cannot_be_used(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = cli(capsys, "app", "--port", taken.getsockname()[1])
    assert status == 2 and "Choose another --port" in err
    status, _, err = cli(capsys, "app", "--port", 70000)
    assert status == 2 and "from 0 to 65535" in err
