/* Cortex-M4 and up: dual 16-bit multiply-accumulates. */
#include "kernels.h"

#ifdef KERNELS_DSP
#include <arm_acle.h>

/* Every lag of a group of so many pairs of channels, which stay in registers. */
INLINE void group(size_t count, int32_t *pending, const uint8_t *weights, const int16_t *eeg,
                  uint32_t lags_and_shift)
{
    const int32_t *const end = pending + (lags_and_shift >> 8);
    int32_t pairs[GROUP / 2];

    UNROLL
    for (size_t i = 0; i < count; i++)
        pairs[i] = (int32_t)load_u32((const uint8_t *)eeg, i);
    do {
        int32_t partial = __smuad((int32_t)load_u32(weights, 0), pairs[0]);
        UNROLL
        for (size_t i = 1; i < count; i++)
            partial = __smlad((int32_t)load_u32(weights, i), pairs[i], partial);
        pending[0] = pending[1] + (partial >> (lags_and_shift & 0xffu));
        weights += 4 * count;
    } while (++pending != end);
}

#ifndef KERNELS_HELIUM
void pyedge_tuned_group(int32_t *pending, const uint8_t *weights, const int16_t *eeg,
                        uint32_t lags_and_shift)
{
    group(GROUP / 2, pending, weights, eeg, lags_and_shift);
}
#endif

void pyedge_tuned_half_group(int32_t *pending, const uint8_t *weights, const int16_t *eeg,
                             uint32_t lags_and_shift)
{
    group(GROUP / 4, pending, weights, eeg, lags_and_shift);
}

#else
typedef int no_dsp_kernels; /* C wants something in every file */
#endif
