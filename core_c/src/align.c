/* Delays an envelope to the moment that the decoder reconstructs, and applies the
 * component's own envelope filter if the model has them (CCA).
 *
 * Accumulator: 32 bits; 30-bit values times taps whose magnitudes sum to at most one. */
#include "params.h"

void pyedge_align(const pyedge_params *params, size_t component, const int32_t *history,
                  size_t oldest, int32_t *envelopes)
{
    const size_t talkers = SHAPE(params, talkers), taps = SHAPE(params, taps),
                 length = history_length(params);

    for (size_t t = 0; t < talkers; t++) {
        int32_t sum = taps == 0 ? history[oldest * talkers + t] : 0;
        size_t at = oldest;

        for (size_t tap = taps; tap-- > 0; at = at + 1 < length ? at + 1 : 0) {
            const int32_t weight = load_i16(params->envelope_taps_q16, component * taps + tap);
            sum += multiply_q16(history[at * talkers + t], weight);
            CHECK_BITS(sum, 31);
        }
        envelopes[t] = sum;
    }
}
