"""The application's C tests, under the sanitizers."""

import pytest

from tests.support import ROOT, compile_checked, run


@pytest.mark.slow
@pytest.mark.parametrize("name", ["test_store", "test_adc", "test_settings"])
def test_c_test_passes(name, tmp_path):
    print(run(compile_checked(ROOT / "tests" / "board" / f"{name}.c", tmp_path)))
