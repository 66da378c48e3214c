from pathlib import Path

import pytest

from tests.sanitize import harness

pytestmark = pytest.mark.skipif(not harness.runtime(), reason="needs a C compiler with ASan")

SUITES = sorted(path.stem for path in Path(__file__).parent.glob("fuzz_*.py"))
FAULTY = """
int overflow(int n) { return n + 2147483647; }
int overrun(int n) { char bytes[4] = {0}, *volatile at = bytes; return at[n]; }
"""


@pytest.mark.parametrize("suite", SUITES)
def test_decoders_survive_damaged_bytes_and_recover(suite):
    result = harness.run_suite(suite)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "passed" in result.stdout


@pytest.mark.parametrize(("function", "report"), [("overflow", "integer overflow"), ("overrun", "AddressSanitizer")])
def test_the_sanitizers_catch_a_planted_fault(tmp_path, function, report):
    (tmp_path / "faulty.c").write_text(FAULTY)
    library = harness.compile_library(tmp_path / "faulty.c", "faulty")
    result = harness.run_sanitized("-c", f"import ctypes, sys; ctypes.CDLL(sys.argv[1]).{function}(4)", library)
    assert result.returncode != 0
    assert report in result.stderr
