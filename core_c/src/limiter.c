/* Keeps the sound under a ceiling by turning it down smoothly just before a peak, where clipping
 * would cut the peak off. Sound that fits passes unchanged.
 *
 * The output trails the input by two spans. So when a span starts to leave, both its own peak and
 * that of the next are known, and the gain can ramp to a value that suits both. The ramp starts
 * from a value that already suited this span, so no sample along it exceeds the ceiling. A clamp
 * stands behind all that, for a ceiling that has just been lowered.
 *
 * The guard against feedback asks for a gain of its own, and the lower of the two counts.
 *
 * Accumulator: 32 bits; a sample times its gain is below 2^30. Overflow: none. */
#include "guard.h"

#define SPAN PYEDGE_LIMITER_SPAN
#define ONE_Q15 INT32_C(32768)
#define ONE_Q19 (ONE_Q15 * (int32_t)SPAN)
#define NEVER_IDLE UINT32_MAX

pyedge_status pyedge_limiter_init(pyedge_limiter *l, uint32_t audio_hertz)
{
    clear_bytes(l, sizeof *l);
    if (audio_hertz < 8000 || audio_hertz > UINT32_C(96000))
        return PYEDGE_E_RANGE;
    l->ceiling = INT16_MAX;
    l->gain_q19 = ONE_Q19;
    l->fitting_q15 = l->guard_q15 = ONE_Q15;
    l->asked_q15 = (uint16_t)ONE_Q15;
    l->spans_per_tick = (uint8_t)((audio_hertz + 500) / 1000);
    pyedge_guard_init(&l->guard);

    /* The gain recovers by one half in a second, too slowly to follow the waveform of a voice. */
    l->release_q15 = (int32_t)((uint32_t)ONE_Q15 * SPAN / 2 / audio_hertz);
    return PYEDGE_OK;
}

INLINE uint32_t fitting_q15(uint32_t peak, uint32_t ceiling)
{
    return peak > ceiling ? (ceiling << 15) / peak : (uint32_t)ONE_Q15;
}

/* The guard's gain moves by a quarter in a span at most, which makes no click. Under its ceiling
 * it rises far more slowly, so as not to follow the waveform. */
static void follow_the_guard(pyedge_limiter *l, uint32_t peak)
{
    const pyedge_guard *g = &l->guard;
    const uint32_t now_q15 = (uint32_t)l->guard_q15;
    const uint32_t rise_q15 = (g->lowest_q15 < g->gain_q15 ? now_q15 / 512 : now_q15 / 4) + 1;
    const uint32_t wish_q15 = lower(g->gain_q15, fitting_q15(peak, g->ceiling));

    l->asked_q15 = (uint16_t)lower(higher(wish_q15, g->lowest_q15), now_q15 + rise_q15);
    l->guard_q15 =
        (int32_t)higher(higher(l->asked_q15, lower(l->least_q15, now_q15)), now_q15 - now_q15 / 4);
}

/* While the guard's gain is the lower, the ceiling's is not heard, and needs no slow release. */
OUT_OF_LINE void plan_lower_gain(pyedge_limiter *l, uint32_t peak, uint32_t ceiling)
{
    const int32_t released_q15 =
        l->guard_q15 < l->fitting_q15 ? ONE_Q15 : l->fitting_q15 + l->release_q15;

    l->fitting_q15 = (int32_t)lower(fitting_q15(peak, ceiling), (uint32_t)released_q15);
    follow_the_guard(l, peak);
    l->step_q19 = (l->fitting_q15 < l->guard_q15 ? l->fitting_q15 : l->guard_q15) -
                  l->gain_q19 / (int32_t)SPAN;
    l->idle_from = NEVER_IDLE;
}

static void plan_ramp(pyedge_limiter *l)
{
    const uint32_t ceiling = l->ceiling; /* read once, since it may change at any time */
    const uint32_t peak = higher(l->peak, l->earlier_peak);

    l->tick_peak = higher(l->tick_peak, l->peak);
    if (++l->spans == l->spans_per_tick) {
        pyedge_guard_step(&l->guard, l->tick_peak, ceiling);
        l->tick_peak = l->spans = 0;
    }
    if (peak <= ceiling && l->gain_q19 == ONE_Q19 && l->guard.lowest_q15 == ONE_Q15) {
        l->step_q19 = 0;
        l->asked_q15 = (uint16_t)ONE_Q15;
        l->idle_from = peak;
    } else {
        plan_lower_gain(l, peak, ceiling);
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

void pyedge_limiter_run_pair(pyedge_limiter *l, int32_t *right_delayed, const int32_t *left,
                             const int32_t *right, size_t count, int16_t *stereo)
{
    const int32_t ceiling = l->ceiling;

    for (size_t i = 0; i < count; i++) {
        const int32_t gain_q15 = next_gain_q15(l);

        *stereo++ = (int16_t)clamp(l->delayed[l->place] * gain_q15 / ONE_Q15, ceiling);
        *stereo++ = (int16_t)clamp(right_delayed[l->place] * gain_q15 / ONE_Q15, ceiling);
        l->delayed[l->place] = left[i];
        right_delayed[l->place] = right[i];
        l->peak = raise_peak(raise_peak(l->peak, left[i]), right[i]);
        l->place = (uint8_t)((l->place + 1u) % PYEDGE_LIMITER_DELAY);
        if (l->place % SPAN == 0)
            plan_ramp(l);
    }
    l->idle_from = NEVER_IDLE;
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
        /* At full gain, sound that fits needs no work. Steering may have raised a peak, though. */
        if (l->gain_q19 < ONE_Q19 || l->step_q19 < 0 ||
            (ceiling < INT16_MAX && peak_of(stereo + at) > (uint32_t)ceiling))
            for (int16_t *pair = stereo + at; pair != stereo + at + 2 * SPAN; pair += 2) {
                const int32_t gain_q15 = next_gain_q15(l);
                pair[0] = (int16_t)clamp(pair[0] * gain_q15 / ONE_Q15, ceiling);
                pair[1] = (int16_t)clamp(pair[1] * gain_q15 / ONE_Q15, ceiling);
            }
        l->peak = peak_of(ears + at);
        if (RARELY(l->peak >= GUARD_CLIPPED))
            l->guard.is_clipped = true;
        plan_ramp(l);
    }
}
