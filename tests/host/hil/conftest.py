import pytest

from ecgtm.host.link.requests import Link


@pytest.fixture(scope="module", autouse=True)
def one_reading_of_each_flash():
    """Reading it back takes most of a short run's time, and an emulator's flash never changes."""
    read_image, known = Link.read_image, {}

    def once(link):
        device = link.port, link.greeting["model"]
        if device not in known:
            known[device] = read_image(link)
        return known[device]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Link, "read_image", once)
        yield
