"""No stale row is decoded through `take_rows`, by the porting guide's example or by a port that
copied the first release's."""

import pytest

from tests.support import ROOT, compile_checked, run


@pytest.mark.slow
@pytest.mark.parametrize("current", [True, False], ids=["the guide's example", "a released port"])
def test_an_overrun_is_a_gap_and_time_stays_right(current, tmp_path):
    example = ROOT / "tests" / "board" / "released_adc.h"
    if current:
        example = ROOT / "examples" / "adc_port.c"
    flags = ["-O0", f'-DEXAMPLE="{example}"', f"-DDECLARES_GAPS={int(current)}"]
    print(run(compile_checked(ROOT / "tests" / "board" / "test_stale_rows.c", tmp_path, *flags)))
