import pytest

from rankfill.engine.threads import serial_blas


@pytest.fixture(autouse=True)
def one_blas_thread():
    """The twins make many small products, on which BLAS's threads only wait for each other on a busy machine."""
    with serial_blas():
        yield
