import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _no_transcripts():
    """Every case is judged, unless a test names a folder. None of the user's own transcripts is read or dropped."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPVERIFY_CACHE", "off")
        yield
