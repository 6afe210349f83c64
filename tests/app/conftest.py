import pytest

from natmort.app.uploads import VisitFiles


@pytest.fixture
def files():
    files = VisitFiles()
    yield files
    files.remove()
    assert not files.folder.exists()
