import pytest

from interlocking.box import Box


@pytest.fixture
def station():
    return Box("station")


@pytest.fixture
def boundary():
    return Box("h-line-2a")


@pytest.fixture
def diamond():
    return Box("diamond")


@pytest.fixture
def sidings():
    return Box("sidings")
