/* The lagged decoder, in transposed form: each frame is multiplied by the weights of
 * every lag at once, and pending[i] collects a group's output due in i frames. No EEG
 * history is kept, and the frame stays in registers while the weights stream past.
 *
 * Accumulator: 32 bits per lag and group of 16 channels, shifted into 32-bit sums.
 * Overflow: none; the validator bounds both by the weights' magnitudes. */
#include "kernels.h"

INLINE int32_t add_product(int32_t partial, int32_t weight, int32_t sample)
{
    CHECK_BITS((int64_t)partial + weight * sample, 32);
    return partial + weight * sample;
}

INLINE void advance(int32_t *pending, int32_t partial, unsigned shift)
{
    CHECK_BITS((int64_t)pending[1] + shift_down(partial, shift), 32);
    pending[0] = pending[1] + shift_down(partial, shift);
}

/* The last group, of an even `count` of channels below 16. */
OUT_OF_LINE void short_group(int32_t *pending, const uint8_t *weights, const int16_t *eeg,
                             size_t count, size_t lags, unsigned shift)
{
    for (size_t lag = 0; lag < lags; lag++) {
        int32_t partial = 0;
        for (size_t c = 0; c < count; c += 2, weights += 4) {
            partial = add_product(partial, load_i16(weights, 0), eeg[c]);
            partial = add_product(partial, load_i16(weights, 1), eeg[c + 1]);
        }
        advance(pending + lag, partial, shift);
    }
}

INLINE void full_group(int32_t *restrict pending, const uint8_t *weights, const int16_t *eeg,
                       size_t lags, unsigned shift)
{
    if (TUNED_GROUP(pending, weights, eeg, PAIR(lags, shift)))
        return;
    for (size_t lag = 0; lag < lags; lag++, weights += 2 * GROUP) {
        int32_t partial = 0;
        UNROLL_PRODUCTS
        for (size_t c = 0; c < GROUP; c++)
            partial = add_product(partial, load_i16(weights, c), eeg[c]);
        advance(pending + lag, partial, shift);
    }
}

int32_t pyedge_reconstruct(const pyedge_params *params, size_t component, const int16_t *eeg,
                           int32_t *pending)
{
    const size_t lags = SHAPE(params, lags);
    const unsigned shift = params->sum_shifts[component];
    size_t left = weight_stride(params);
    const uint8_t *weights = params->weights + 2 * component * lags * left;
    int32_t output = 0;

    for (;; left -= GROUP, eeg += GROUP, weights += 2 * GROUP * lags, pending += lags + 1) {
        if (left >= GROUP)
            full_group(pending, weights, eeg, lags, shift);
        else if (left != GROUP / 2 || !TUNED_HALF_GROUP(pending, weights, eeg, PAIR(lags, shift)))
            short_group(pending, weights, eeg, left, lags, shift);
        CHECK_BITS((int64_t)output + pending[0], 32);
        output += pending[0];
        if (left <= GROUP)
            return output;
    }
}
