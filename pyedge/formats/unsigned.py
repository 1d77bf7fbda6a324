"""A converter's signed counts that were stored without their sign."""

from collections.abc import Sequence

import numpy as np

from pyedge.errors import warn

_WIDTHS = (16, 24, 32)
_ROWS_JUDGED = 200


def restore_signs(values: np.ndarray, columns: Sequence[int], source: str) -> None:
    """In place, in these columns of (rows, columns), if any crosses zero by leaping a whole range.

    A counter wraps too, but only downwards. Counts that rest at half the range never wrap.
    """
    head = np.nan_to_num(values[:_ROWS_JUDGED, columns])
    is_whole = ((head >= 0) & (head % 1 == 0)).all(axis=0)
    whole = [c for c, own in zip(columns, is_whole, strict=True) if own and len(values) > 2]
    tops = {column: np.fmax.reduce(values[:, column]) for column in whole}
    for bits in _WIDTHS:
        inside = [column for column in whole if tops[column] < 2**bits]
        if any(tops[c] > 0.9 * 2**bits and _wraps(values[:, c], 2**bits) for c in inside):
            for column in inside:
                values[values[:, column] >= 2 ** (bits - 1), column] -= 2**bits
            warn(
                f"{source}: its counts are stored without their sign, and wrap at 2^{bits}; "
                "reading them as signed. If they are not µV, give --scale"
            )
            return


def _wraps(counts: np.ndarray, modulus: int) -> bool:
    steps = np.diff(counts)
    return bool(
        (steps > 0.9 * modulus).any()
        and (np.abs(np.abs(steps) / modulus - 0.5) < 0.25).mean() < 0.01
    )
