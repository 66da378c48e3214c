import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
COMPILER = shlex.split(os.environ.get("CC", "cc"))


@pytest.mark.skipif(not shutil.which(COMPILER[0]), reason="needs a C compiler")
def test_the_real_spidev_and_gpio_calls_work_against_a_fake_kernel(tmp_path):
    shim = tmp_path / "shim.so"
    subprocess.run([*COMPILER, "-shared", "-fPIC", HERE / "ioctl_shim.c", "-o", shim], check=True)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", HERE / "under_shim.py"]
    result = subprocess.run(command, env={**os.environ, "LD_PRELOAD": str(shim)}, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
