/* Logarithm and exponential by table. Division, square root, atanh and
 * log-sum-exp are all built on these two. docs/numerics.md gives their bounds. */
#ifndef PYEDGE_LOGMATH_H
#define PYEDGE_LOGMATH_H

#include "arith.h"

#define LN2_Q16 INT32_C(45426)
#define LOG_ONE_Q16 (16 * LN2_Q16 + 2) /* pyedge_log_q16(ONE_Q16) */

/* ln(value), or PYEDGE_LOG_ZERO_Q16 for 0. */
int32_t pyedge_log_q16(uint64_t value);

/* The same for one word, in fewer instructions. */
int32_t pyedge_log_word_q16(uint32_t value);

/* e^x. Arguments above 10 count as 10. */
int32_t pyedge_exp_q16(int32_t x_q16);

/* ln(e^a + e^b), for a and b within +-2^29. */
int32_t pyedge_log_add_q16(int32_t a_q16, int32_t b_q16);

/* The work behind those, for a loop that knows its ranges. */
extern const uint16_t pyedge_log_table_q16[129], pyedge_expm1_table_q15[90];

/* ln(top / 2^31 * 2^exponent), where `top` has its highest bit set. */
INLINE int32_t log_normalised(uint32_t top, int32_t exponent)
{
    /* Below the leading one, 7 bits pick the entry and 16 interpolate. */
    const uint16_t *entry = pyedge_log_table_q16 + (top >> 24 & 127u);
    const uint32_t fraction = top >> 8 & 0xffffu;
    const uint32_t step = (uint32_t)entry[1] - entry[0];
    const uint32_t mantissa = entry[0] + ((step * fraction + 0x8000u) >> 16);
    /* 2^16 ln 2 is LN2_Q16 + 3/32. */
    return ((exponent * (32 * LN2_Q16 + 3) + 16) >> 5) + (int32_t)mantissa;
}

/* Of a value that is not zero. */
INLINE int32_t log_in_range_q16(uint32_t value)
{
    const unsigned zeros = leading_zeros(value);
    return log_normalised(value << zeros, 31 - (int32_t)zeros);
}

INLINE int32_t exp_in_range_q16(int32_t x_q16)
{
    CHECK(x_q16 >= -17 * LN2_Q16 && x_q16 <= 10 * ONE_Q16);

    /* x + 17 ln 2 = octave * ln 2 + rest. The reciprocal, 2^26 / LN2_Q16, errs low. */
    uint32_t rest = (uint32_t)(x_q16 + 17 * LN2_Q16);
    unsigned octave = (unsigned)(rest * 1477u >> 26);
    rest -= octave * (uint32_t)LN2_Q16;
    if (rest >= (uint32_t)LN2_Q16) {
        rest -= (uint32_t)LN2_Q16;
        octave++;
    }
    CHECK(rest < (uint32_t)LN2_Q16 && octave < 32);
    const uint16_t *entry = pyedge_expm1_table_q15 + (rest >> 9);
    const uint32_t step = (uint32_t)entry[1] - entry[0];
    const uint32_t mantissa_q24 = ((UINT32_C(32768) + entry[0]) << 9) + step * (rest & 511u);
    if (octave >= 25)
        return (int32_t)(mantissa_q24 << (octave - 25));
    return (int32_t)(((mantissa_q24 >> (24 - octave)) + 1) >> 1);
}

#endif
