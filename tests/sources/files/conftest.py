import pytest

from pinv.constructors.data import file_with_notes


@pytest.fixture
def opened(tmp_path):
    """The law and the notes of a file with this text, or that this function writes."""

    def law_and_notes(content, name="data", **options):
        path = tmp_path / name
        path.unlink(missing_ok=True)
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return file_with_notes(path, **options)

    return law_and_notes


@pytest.fixture
def law(opened):
    return lambda content, **options: opened(content, **options)[0]
