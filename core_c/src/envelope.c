/* A cheap stand-in for the gammatone envelope.
 *
 * Five low-passes of two real poles each split the audio into four bands. Each band is
 * rectified and averaged over a row, and only then raised to the power 0.6, so the
 * logarithms run at the rows' rate and not the audio's.
 *
 * Accumulator: 32 bits. Filters hold 19 bits and have 12-bit poles; a row sums at most
 * 3000 magnitudes of 19 bits. Output: below 2^23. Overflow: none. */
#include "logmath.h"

#define EDGES (PYEDGE_ENVELOPE_BANDS + 1)
#define FRACTION 8                 /* filters work on the audio times this */
#define POWER_Q15 19661            /* 0.6 */
#define LOG_UNIT_Q16 (5 * ONE_Q16) /* brings the loudest band to below 2^21 */

/* 2 pi times 150, 400, 900, 1900 and 4000 Hz */
static const uint16_t EDGE_RADIANS[EDGES] = {942, 2513, 5655, 11938, 25133};

pyedge_status pyedge_envelope_init(pyedge_envelope *envelope, uint32_t audio_hertz,
                                   uint32_t row_millihertz)
{
    if (audio_hertz < 8000u || audio_hertz > UINT32_C(96000) || row_millihertz < 32000u ||
        row_millihertz > audio_hertz * 250)
        return PYEDGE_E_RANGE;
    clear_bytes(envelope, sizeof *envelope);
    envelope->audio_millihertz = audio_hertz * 1000;
    envelope->row_millihertz = row_millihertz;
    for (size_t edge = 0; edge < EDGES; edge++) {
        const uint32_t angle_q16 = ((uint32_t)EDGE_RADIANS[edge] << 16) / audio_hertz;
        envelope->pole_q12[edge] =
            (uint16_t)((ONE_Q16 - pyedge_exp_q16(-(int32_t)angle_q16) + 8) / 16);
    }
    return PYEDGE_OK;
}

/* Moves *state towards the input. With a pole below one it never passes it. */
INLINE int32_t follow(int32_t *state, int32_t input, int32_t pole_q12)
{
    CHECK_BITS((int64_t)(input - *state) * pole_q12 + 2048, 32);
    *state += shift_down((input - *state) * pole_q12 + 2048, 12);
    return *state;
}

static int32_t finish_row(pyedge_envelope *e)
{
    const int32_t log_samples = pyedge_log_q16(e->samples);
    int32_t value = 0;

    for (size_t band = 0; band < PYEDGE_ENVELOPE_BANDS; band++) {
        const int32_t log_mean = pyedge_log_q16(e->magnitude[band]) - log_samples;
        value += pyedge_exp_q16(2 * multiply_q16(log_mean, POWER_Q15) - LOG_UNIT_Q16);
        e->magnitude[band] = 0;
    }
    e->samples = 0;
    CHECK_BITS(value, 24);
    return value;
}

bool pyedge_envelope_push(pyedge_envelope *e, const int16_t **audio, size_t *count, int32_t *value)
{
    const int16_t *next = *audio;
    size_t left = *count;

    while (left > 0 && e->phase < e->audio_millihertz) {
        const int32_t input = (int32_t)*next++ * FRACTION;
        int32_t below = 0;

        for (size_t edge = 0; edge < EDGES; edge++) {
            const int32_t pole = e->pole_q12[edge];
            const int32_t low =
                follow(&e->lowpass[edge][1], follow(&e->lowpass[edge][0], input, pole), pole);
            if (edge > 0)
                e->magnitude[edge - 1] += magnitude(low - below);
            below = low;
        }
        e->samples++;
        e->phase += e->row_millihertz;
        left--;
    }
    *audio = next;
    *count = left;
    if (e->phase < e->audio_millihertz)
        return false;
    e->phase -= e->audio_millihertz;
    *value = finish_row(e);
    return true;
}
