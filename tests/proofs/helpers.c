/* The arithmetic helpers, on every argument that their comments allow. */
#include "any.h"
#include "logmath.h"

int main(void)
{
    uint64_t wide;
    ANY_BYTES(wide);

    const int32_t logarithm = pyedge_log_q16(wide);
    /*@ assert -(1 << 28) <= logarithm < 1 << 24; */
    pyedge_log_add_q16(ANY(-(1 << 29), 1 << 29), ANY(-(1 << 29), 1 << 29));
    const int32_t evidence = pyedge_evidence((int16_t)ANY(INT16_MIN, INT16_MAX), ANY_I32);
    /*@ assert -256 * 65536 <= evidence <= 256 * 65536; */

    to_signed((uint32_t)ANY_I32);
    difference(ANY_I32, ANY_I32);
    magnitude(ANY_I32);
    fold(ANY_I32);
    clamp(ANY_I32, ANY(0, INT32_MAX));
    fits(ANY_I32, (unsigned)ANY(1, 31));
    saturate(ANY_I32, (unsigned)ANY(1, 31));
    shift_down(ANY_I32, (unsigned)ANY(0, 31));
    shift_down64((int64_t)wide, (unsigned)ANY(0, 63));
    multiply_q16(ANY_I32, ANY(INT16_MIN, INT16_MAX));
    return 0;
}
