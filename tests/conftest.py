import pytest
from hypothesis import HealthCheck, settings

import pinv

from .reference import bell

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def normal():
    return pinv.from_pdf(bell)


@pytest.fixture(scope="session")
def boxes():
    """Uniform on [0, 0.7] and [2.1, 3]: neither edge of the gap is a float32."""
    return pinv.from_histogram([1, 0, 1], [0, 0.7, 2.1, 3], density=True)
