/* Delays an envelope to the moment that the decoder reconstructs, and applies the
 * component's own envelope filter if the model has them (CCA).
 *
 * Accumulator: 32 bits; 30-bit values times taps whose magnitudes sum to at most one. */
#include "params.h"

int32_t pyedge_align(const pyedge_params *params, size_t component, const int32_t *history,
                     size_t newest)
{
    const size_t length = history_length(params), taps = params->taps;
    size_t at = newest >= params->delay ? newest - params->delay : newest + length - params->delay;
    int32_t sum = 0;

    if (taps == 0)
        return history[at];
    for (size_t tap = 0; tap < taps; tap++) {
        sum +=
            multiply_q16(history[at], load_i16(params->envelope_taps_q16, component * taps + tap));
        CHECK_BITS(sum, 31);
        at = (at > 0 ? at : length) - 1;
    }
    return sum;
}
