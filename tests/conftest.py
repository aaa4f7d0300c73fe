import gc
import os

import platformdirs
import pytest
from hypothesis import HealthCheck, settings
from support.systems import UNDER_WINE
from threadpoolctl import threadpool_limits

from rankfill.engine.detection.scenes import weights
from rankfill.engine.methods.registry import BUILT_IN, METHODS
from rankfill.engine.warmup import warm_up

SCENE_MODEL = weights.location()
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_data_folder(tmp_path_factory, monkeypatch):
    """Recovery files, recipes and pasted pictures stay out of the real one."""
    folder = tmp_path_factory.mktemp("data")
    monkeypatch.setenv("XDG_DATA_HOME", str(folder))
    monkeypatch.setattr(platformdirs, "user_data_path", lambda name: folder / name)


@pytest.fixture(autouse=True)
def no_scene_model(tmp_path_factory, monkeypatch):
    """It is slow, and need not be installed, so a test has it only by asking for `scene_model`."""
    monkeypatch.setenv(weights.FOLDER_VARIABLE, str(tmp_path_factory.getbasetemp() / "no models"))


@pytest.fixture
def scene_model(no_scene_model, monkeypatch):
    if UNDER_WINE:
        pytest.skip("Wine 8 lacks bcryptprimitives.dll, which safetensors needs")
    if not SCENE_MODEL.exists():
        pytest.skip("The scene model is not installed: run `rankfill model --download`.")
    monkeypatch.setenv(weights.FOLDER_VARIABLE, str(SCENE_MODEL.parent))
    return SCENE_MODEL


@pytest.fixture(autouse=True)
def only_built_in_methods():
    """A plug-in does not outlive the test that registered it."""
    yield
    for name in METHODS.keys() - BUILT_IN:
        del METHODS[name]


def pytest_configure():
    """The first process compiles the kernels before the others start, and they load them."""
    warm_up()
    threadpool_limits(1)  # There is a process for each core, and BLAS's idle threads would spin on the others'.


def pytest_collection_finish():
    """Each test of the window ends with a collection, which need not walk through the libraries again."""
    gc.freeze()
