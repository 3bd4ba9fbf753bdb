import pytest

from bridge.report import page


@pytest.fixture(scope="package", autouse=True)
def small_pictures():
    """Nobody looks at them, and they are much quicker to draw."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "_DPI", 40)
        yield
