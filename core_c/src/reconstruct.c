/* The lagged decoder, in transposed form: each frame is multiplied by the weights of
 * every lag at once, and pending[i] collects the output due in i frames. No EEG history
 * is kept, and the frame stays in registers while the weights stream past.
 *
 * Accumulator: 32 bits per lag and group of 16 channels, shifted into 32-bit sums.
 * Overflow: none; the validator bounds both by the weights' magnitudes. */
#include "kernels.h"

int32_t pyedge_reconstruct(const pyedge_params *params, size_t component, const int16_t *eeg,
                           int32_t *pending)
{
    const size_t stride = weight_stride(params), lags = params->lags;
    const uint8_t *weights = params->weights + 2 * component * lags * stride;
    const unsigned shift = params->sum_shifts[component];
    const int32_t *earlier = pending + 1; /* the first group also advances time */

    for (size_t c = 0; c < stride; c += GROUP) {
        const size_t count = stride - c < GROUP ? stride - c : GROUP;
        portable_group(pending, earlier, weights + 2 * c, eeg + c, count, stride, lags, shift);
        earlier = pending;
    }
    return pending[0];
}
