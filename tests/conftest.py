import os

from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws the numbers that it finds in our loaded modules, which would make a test's
# examples depend on the tests before it.
providers.is_local_module_file = lambda path: False

pytest_plugins = ["command_line"]
