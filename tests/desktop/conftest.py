"""For the tests that run inside the desktop."""

import sys

import pytest


@pytest.fixture
def user(monkeypatch):
    """Any exception in a slot fails the test."""
    from .user import User

    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    user = User()
    yield user
    user.wait()
    assert "unexpected" not in user.messages()
    for path in user.state.libraries.paths:
        user.state.remove_library(path)
    user.iface.messageBar().clearWidgets()
    if errors:
        raise errors[0]
