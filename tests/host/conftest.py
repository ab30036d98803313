import pytest

from ecgtm.host import emulator
from ecgtm.host.hil import comparison
from support.emulator import isolate, shipped_image


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    isolate(monkeypatch, tmp_path)


@pytest.fixture(scope="session", autouse=True)
def one_export_for_each_model():
    """Each comparison would generate the same C again, only for the checksum of its tables."""
    checksum, known = comparison._exported_tables_crc, {}

    def once(model):
        if model.hash not in known:
            known[model.hash] = checksum(model)
        return known[model.hash]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(comparison, "_exported_tables_crc", once)
        yield


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    return shipped_image(tmp_path_factory)


@pytest.fixture(scope="module")
def board(image):
    """An emulated Cortex-M4 that holds the shipped model."""
    with emulator.running(image) as running:
        yield running
