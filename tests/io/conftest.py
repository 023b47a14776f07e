from collections.abc import Callable
from pathlib import Path

import pytest

from gridrisk.grid.case import Case
from gridrisk.io.cases.reading import read_case


@pytest.fixture(scope="session")
def case5() -> Case:
    return read_case("case5")


@pytest.fixture(scope="session")
def case14() -> Case:
    return read_case("case14")


@pytest.fixture(scope="session")
def case24() -> Case:
    """Rows 25 and 26 are parallel circuits between buses 15 and 21."""
    return read_case("case24")


@pytest.fixture
def write(tmp_path: Path) -> Callable[..., Path]:
    def write(content: str | bytes, name: str = "events.csv") -> Path:
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write
