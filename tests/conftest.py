import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("MYOEDGE_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which the project does not hold."""
    if not DATA.is_dir():
        pytest.skip("the public recordings are absent; set MYOEDGE_DATA to their folder")
    return DATA
