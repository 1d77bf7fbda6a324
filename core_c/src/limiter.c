/* Keeps the sound under a ceiling by turning it down smoothly just before a peak, where clipping
 * would cut the peak off. Sound that fits passes unchanged.
 *
 * The output trails the input by two spans. So when a span starts to leave, both its own peak and
 * that of the next are known, and the gain can ramp to a value that suits both. The ramp starts
 * from a value that already suited this span, so no sample along it exceeds the ceiling. A clamp
 * stands behind all that, for a ceiling that has just been lowered.
 *
 * Speech dips between its syllables, and a squeal does not. Sound that stays above the recent
 * syllables without a dip gets a ceiling of its own, which falls to their level.
 *
 * Accumulator: 32 bits; a sample times its gain is below 2^30. Overflow: none. */
#include "arith.h"

#define SPAN PYEDGE_LIMITER_SPAN
#define ONE_Q15 INT32_C(32768)
#define ONE_Q19 (ONE_Q15 * (int32_t)SPAN)
#define FIRST_SYLLABLE UINT32_C(8192) /* the peak that is assumed until speech has been heard */
#define LEAST_SQUEAL 512u
#define NEVER_IDLE UINT32_MAX
#define SUSTAINED 25u /* ticks of 16 ms */

pyedge_status pyedge_limiter_init(pyedge_limiter *l, uint32_t audio_hertz)
{
    clear_bytes(l, sizeof *l);
    if (audio_hertz < 8000 || audio_hertz > UINT32_C(96000))
        return PYEDGE_E_RANGE;
    l->ceiling = l->squeal_ceiling = INT16_MAX;
    l->gain_q19 = ONE_Q19;
    l->syllable_q8 = FIRST_SYLLABLE << 8;
    l->spans_per_tick = (uint8_t)((audio_hertz + 500) / 1000);

    /* The gain recovers by one half in a second, too slowly to follow the waveform of a voice. */
    l->release_q15 = (int32_t)((uint32_t)ONE_Q15 * SPAN / 2 / audio_hertz);
    return PYEDGE_OK;
}

/* Soft syllables count for less, and no loud one moves the mean by much. */
static void learn_syllable(pyedge_limiter *l)
{
    const uint32_t top_q8 = l->top << 8, mean_q8 = l->syllable_q8;

    if (top_q8 > mean_q8)
        l->syllable_q8 += (top_q8 < 2 * mean_q8 ? top_q8 - mean_q8 : mean_q8) / 8;
    else
        l->syllable_q8 -= (mean_q8 - top_q8) / 32;
}

static void watch_for_a_squeal(pyedge_limiter *l, uint32_t peak)
{
    const uint32_t syllable = l->syllable_q8 >> 8;

    if (peak < l->top / 2) {
        if (l->unbroken < SUSTAINED)
            learn_syllable(l);
        l->top = l->unbroken = 0;
    }
    l->top = peak > l->top ? peak : l->top;
    if (peak > LEAST_SQUEAL && peak > syllable + syllable / 4)
        l->unbroken = (uint8_t)(l->unbroken + (l->unbroken < SUSTAINED));
    if (l->unbroken < SUSTAINED) {
        l->squeal_ceiling = INT16_MAX;
    } else {
        const uint32_t lower = (peak < l->squeal_ceiling ? peak : l->squeal_ceiling) * 3 / 4;
        l->squeal_ceiling = (uint16_t)(lower > syllable / 3 ? lower : syllable / 3);
    }
}

static void plan_ramp(pyedge_limiter *l)
{
    l->tick_peak = l->peak > l->tick_peak ? l->peak : l->tick_peak;
    if (++l->spans == l->spans_per_tick) {
        watch_for_a_squeal(l, l->tick_peak);
        l->tick_peak = l->spans = 0;
    }

    const uint32_t peak = l->peak > l->earlier_peak ? l->peak : l->earlier_peak;
    const uint32_t asked = l->ceiling; /* read once, since it may change at any time */
    const uint32_t ceiling = asked < l->squeal_ceiling ? asked : l->squeal_ceiling;

    if (peak <= ceiling && l->gain_q19 == ONE_Q19) {
        l->step_q19 = 0;
        l->idle_from = peak;
    } else {
        const int32_t now_q15 = l->gain_q19 / (int32_t)SPAN;
        const int32_t most_q15 = peak > ceiling ? (int32_t)((ceiling << 15) / peak) : ONE_Q15;
        l->step_q19 = most_q15 - now_q15 < l->release_q15 ? most_q15 - now_q15 : l->release_q15;
        l->idle_from = NEVER_IDLE;
    }
    l->earlier_peak = l->peak;
    l->peak = 0;
}

INLINE int32_t next_gain_q15(pyedge_limiter *l)
{
    l->gain_q19 += l->step_q19;
    l->limited += l->gain_q19 < ONE_Q19;
    return shift_down(l->gain_q19, 4);
}

OUT_OF_LINE void turn_down(pyedge_limiter *l, const int32_t *mix, size_t count, int16_t *out)
{
    for (size_t done; count > 0; count -= done, mix += done, out += done) {
        const size_t left = SPAN - l->place % SPAN;
        const int32_t ceiling = l->ceiling;
        int32_t *const delayed = l->delayed + l->place;

        done = count < left ? count : left;
        for (size_t i = 0; i < done; i++) {
            out[i] = (int16_t)clamp(delayed[i] * next_gain_q15(l) / ONE_Q15, ceiling);
            delayed[i] = mix[i];
            if (magnitude(mix[i]) > l->peak)
                l->peak = magnitude(mix[i]);
        }
        l->place = (uint8_t)((l->place + done) % PYEDGE_LIMITER_DELAY);
        l->idle_from = NEVER_IDLE;
        if (done == left)
            plan_ramp(l);
    }
}

INLINE uint32_t raise_peak(uint32_t peak, int32_t sample)
{
    return (uint32_t)sample + peak > 2 * peak ? magnitude(sample) : peak; /* outside +-peak */
}

/* A whole span at full gain, which is only delayed. Returns the peak of what came in. */
OUT_OF_LINE uint32_t let_pass(int32_t *delayed, const int32_t *mix, int16_t *out)
{
    uint32_t peak = magnitude(mix[SPAN - 1]); /* the last, which a rising sound never exceeds */

    UNROLL
    for (size_t i = 0; i < SPAN; i++) {
        const int32_t sample = mix[i];
        out[i] = (int16_t)delayed[i];
        delayed[i] = sample;
        if (i < SPAN - 1)
            peak = raise_peak(peak, sample);
    }
    return peak;
}

void pyedge_limiter_run(pyedge_limiter *l, const int32_t *mix, size_t count, int16_t *out)
{
    for (; count >= SPAN && l->ceiling >= l->idle_from; count -= SPAN, mix += SPAN, out += SPAN) {
        l->peak = let_pass(l->delayed + (l->place & SPAN), mix, out);
        l->place ^= SPAN;
        plan_ramp(l);
    }
    if (count > 0)
        turn_down(l, mix, count, out);
}

OUT_OF_LINE uint32_t peak_of(const int16_t *pairs)
{
    uint32_t peak = magnitude(pairs[2 * SPAN - 1]);

    UNROLL
    for (size_t i = 0; i < SPAN; i++)
        peak = raise_peak(raise_peak(peak, pairs[2 * i]), pairs[2 * i + 1]);
    return peak;
}

void pyedge_limiter_hop(pyedge_limiter *l, const int16_t *ears, int16_t *stereo)
{
    const int32_t ceiling = l->ceiling;

    for (size_t at = 0; at < 2 * PYEDGE_SEPARATE_HOP; at += 2 * SPAN) {
        /* At full gain and under the highest ceiling, 16-bit sound needs no work. */
        if (l->gain_q19 < ONE_Q19 || l->step_q19 < 0 || ceiling < INT16_MAX)
            for (int16_t *pair = stereo + at; pair != stereo + at + 2 * SPAN; pair += 2) {
                const int32_t gain_q15 = next_gain_q15(l);
                pair[0] = (int16_t)clamp(pair[0] * gain_q15 / ONE_Q15, ceiling);
                pair[1] = (int16_t)clamp(pair[1] * gain_q15 / ONE_Q15, ceiling);
            }
        l->peak = peak_of(ears + at);
        plan_ramp(l);
    }
}
