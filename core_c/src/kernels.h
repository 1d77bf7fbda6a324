/* The three inner loops, and the choice of a tuned version for the target.
 *
 * The portable loops here define the bits. A kernels_*.h file may supply
 * tuned_decimate8, tuned_remove_dc and tuned_group; each of the first two does
 * the leading signals that suit it and returns how many, leaving the rest. */
#ifndef PYEDGE_KERNELS_H
#define PYEDGE_KERNELS_H

#include "params.h"

#define CLIPPED UINT32_C(0x80000000) /* in a channel's activity */

/* Ends a frame of one signal. `head`, `tail` and `total` are its weighted sums (see
 * decimate.c); carry[0] is owed to the next frame and carry[signals] to the one after. */
INLINE int32_t cic_emit(uint32_t *carry, size_t signals, uint32_t head, uint32_t tail,
                        uint32_t total)
{
    const uint32_t output = carry[0] + head;
    carry[0] = carry[signals] + total - head - tail;
    carry[signals] = tail;
    return to_signed(output);
}

/* One whole frame of one signal at factor 8, in 18 additions. */
INLINE int32_t decimate8(const int32_t *x, size_t signals, uint32_t *carry)
{
    uint32_t sum = (uint32_t)x[7 * signals], ramp = sum, tail = sum;

    for (size_t j = 6; j > 1; j--) {
        sum += (uint32_t)x[j * signals];
        ramp += sum;
        tail += ramp;
    }
    sum += (uint32_t)x[signals];
    ramp += sum;
    sum += (uint32_t)x[0];
    const uint32_t head = 36 * sum - 8 * ramp + tail;
    return cic_emit(carry, signals, (uint32_t)shift_down(to_signed(head), 3),
                    (uint32_t)shift_down(to_signed(tail), 3), 8 * sum);
}

/* sums[lag] = earlier[lag] + (weights[lag] . eeg >> shift), over `count` channels. */
INLINE void portable_group(int32_t *sums, const int32_t *earlier, const uint8_t *weights,
                           const int16_t *eeg, size_t count, size_t stride, size_t lags,
                           unsigned shift)
{
    for (size_t lag = 0; lag < lags; lag++) {
        int32_t partial = 0;
        for (size_t c = 0; c < count; c++) {
            const int32_t product = load_i16(weights, lag * stride + c) * eeg[c];
            CHECK_BITS((int64_t)partial + product, 32);
            partial += product;
        }
        CHECK_BITS((int64_t)earlier[lag] + shift_down(partial, shift), 32);
        sums[lag] = earlier[lag] + shift_down(partial, shift);
    }
}

#endif
