import pytest

from engineering.railml.layouts import Read


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        path = tmp_path / "layout.xml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Read(path, **options)

    return from_content
