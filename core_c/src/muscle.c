/* Finds jaw clenches, whose power lies mostly above what the decimator keeps.
 *
 * Each frame, one channel in turn passes through a filter that nulls DC and mains.
 * A window is a burst when its level is above a floor and four times the baseline.
 * The baseline rises by only an eighth per window, so a clench is flagged for many
 * seconds while steady interference is in the end accepted.
 *
 * Accumulator: 32 bits; 20-bit samples times taps whose magnitudes sum below 2^11. */
#include "params.h"

#define PROBE_LIMIT (UINT32_C(1) << 19) /* times PYEDGE_MAX_WINDOW, 2^31 */

void pyedge_muscle_push(pyedge_muscle *muscle, const pyedge_params *params,
                        const uint8_t *channel_state, const int32_t *rows, size_t phase,
                        size_t count)
{
    const size_t channel = muscle->channel;
    uint32_t sum = muscle->sum;

    for (size_t row = 0; row < count; row++)
        sum += (uint32_t)shift_down(rows[row * SIGNALS(params) + channel], 4) *
               (uint32_t)load_i16(params->muscle_taps, phase + row);
    muscle->sum = sum;
    if (phase + count < SHAPE(params, factor))
        return;

    const uint32_t probe = magnitude(to_signed(sum)) >> 6;
    if (!(channel_state[channel] & PYEDGE_CHANNEL_MASKED))
        muscle->level += probe < PROBE_LIMIT ? probe : PROBE_LIMIT;
    muscle->channel = (uint8_t)(channel + 1 < SHAPE(params, channels) ? channel + 1 : 0);
    muscle->sum = 0;
}

FOR_SIZE bool pyedge_muscle_finish(pyedge_muscle *muscle, const pyedge_params *params)
{
    const uint32_t level = muscle->level;
    const uint32_t baseline = muscle->started ? muscle->baseline : level;

    if (level > baseline) {
        const uint32_t rise = (level - baseline) / 4;
        const uint32_t limit = baseline / 8 + params->muscle_floor / 64;
        muscle->baseline = baseline + (rise < limit ? rise : limit);
    } else {
        muscle->baseline = baseline - (baseline - level) / 4;
    }
    muscle->started = true;
    muscle->level = 0;
    return level > params->muscle_floor && level / 4 > baseline;
}
