/* Arithmetic on 16-bit samples. The plain forms define the bits. From the Cortex-M4 on, two
 * neighbours are the halves of one register, though they need not be aligned to a word. */
#ifndef PYEDGE_KERNELS_SAMPLES_H
#define PYEDGE_KERNELS_SAMPLES_H

#include "kernels.h"

#ifndef KERNELS_DSP

INLINE int32_t add_pair(int32_t sum, const int16_t *x)
{
    return sum + x[0] + x[1];
}

/* Adds a quarter of each product, rounded down. The gains lie from 0 to 1. */
INLINE int32_t weigh_pair(int32_t sum_q13, int32_t first_q15, int32_t second_q15, const int16_t *x)
{
    return sum_q13 + shift_down(first_q15 * x[0], 2) + shift_down(second_q15 * x[1], 2);
}

/* Adds each sample's distance from the one at `before` to a sum of its own. */
INLINE void add_distances(uint32_t *sums, const int16_t *x, const int16_t *before)
{
    sums[0] += magnitude((int32_t)x[0] - before[0]);
    sums[1] += magnitude((int32_t)x[1] - before[1]);
}

INLINE int16_t saturate_i16(int32_t value)
{
    return (int16_t)(RARELY(!fits_i16(value)) ? saturate(value, 16) : value);
}

#else
#include <arm_acle.h>

INLINE int32_t load_two(const int16_t *x)
{
    typedef int32_t __attribute__((may_alias, aligned(2))) two_samples;
    return *(const two_samples *)x;
}

INLINE int32_t add_pair(int32_t sum, const int16_t *x)
{
    return __smlad(load_two(x), 0x10001, sum);
}

INLINE int32_t weigh_pair(int32_t sum_q13, int32_t first_q15, int32_t second_q15, const int16_t *x)
{
    const int32_t both = load_two(x);
    return __smlawt(second_q15 << 14, both, __smlawb(first_q15 << 14, both, sum_q13));
}

/* The second subtraction notes which halves are not negative, and the selection takes those. */
INLINE void add_distances(uint32_t *sums, const int16_t *x, const int16_t *before)
{
    const int32_t now = load_two(x), then = load_two(before);
    const uint32_t falls = (uint32_t)__ssub16(then, now), rises = (uint32_t)__ssub16(now, then);
    const uint32_t distances = __sel(rises, falls);

    sums[0] += distances & 0xffffu;
    sums[1] += distances >> 16;
}

INLINE int16_t saturate_i16(int32_t value)
{
    return (int16_t)__ssat(value, 16);
}

#endif
#endif
