/* The application's envelopes, mix and limiter with CMSIS-DSP, in place of pyedge's own stages.
 *
 * The library has no integer filter bank, and no multiplication whose sum is wider than its terms.
 * So the envelope is its additions and a table, and the mix stays in q15 with a bit of headroom.
 * Both read each talker where the application has already stored it, apart from the other.
 * FLOAT makes the envelope f32. */
#include <math.h>

#include "dsp/basic_math_functions.h"
#include "dsp/distance_functions.h"
#include "dsp/statistics_functions.h"
#include "dsp/support_functions.h"
#include "engine.h"
#include "wearable.h"

#include "limiter.c" /* for its plan of the gain, to which the library has nothing to add */

enum { ROW = 64, BANDS = 4, BLOCK = 32 };

extern pyedge_wearable wearable;

static uint16_t mantissas[256], octaves[32];

pyedge_status __real_pyedge_envelope_init(pyedge_envelope *, uint32_t, uint32_t);

pyedge_status __wrap_pyedge_envelope_init(pyedge_envelope *e, uint32_t hertz, uint32_t millihertz)
{
    for (int i = 0; i < 256; i++)
        mantissas[i] = (uint16_t)(4096 * powf(1 + (i + 0.5f) / 256, 0.6f));
    for (int zeros = 9; zeros < 32; zeros++)
        octaves[zeros] = (uint16_t)(4 * powf(2, 0.6f * (31 - zeros)) + 0.5f);
    return __real_pyedge_envelope_init(e, hertz, millihertz);
}

/* To the power 0.6 by two tables, since powf would be most of the work. */
__STATIC_FORCEINLINE int32_t compress(uint32_t value)
{
    const unsigned zeros = (unsigned)__builtin_clz(value | 1);
    return mantissas[value << zeros >> 23 & 255] * octaves[zeros];
}

/* A row is taken as its last 64 samples, and so nothing need be done until it closes. */
void __wrap_pyedge_envelope_add(pyedge_envelope *e, const int16_t *audio, size_t count)
{
}

/* In bit-reversed order, each octave's pairs lie in the two halves of a vector. */
#define REVERSED(i) ((i) << 4 & 16 | (i) << 2 & 8 | (i) & 4 | (i) >> 2 & 2 | (i) >> 4)

int32_t __wrap_pyedge_envelope_close(pyedge_envelope *e)
{
    const pyedge_audio_ring *stored = &wearable.engine->ring;
    const q15_t *ring = stored->entries + (e != stored->envelopes) * RING_SAMPLES;
    const uint32_t start = (stored->read - ROW) % RING_SAMPLES;
    const q15_t *x = ring + start;
    q15_t joined[ROW];
    int32_t envelope = 0;

    if (start + ROW > RING_SAMPLES) {
        arm_copy_q15(x, joined, RING_SAMPLES - start);
        arm_copy_q15(ring, joined + RING_SAMPLES - start, start + ROW - RING_SAMPLES);
        x = joined;
    }
#ifdef FLOAT
    float32_t v[ROW / 2];
#define PAIR_SUM(i) (float32_t)(x[2 * (i)] + x[2 * (i) + 1])
#else
    q15_t v[ROW / 2] __ALIGNED(4);
#define PAIR_SUM(i) (q15_t)((x[2 * (i)] + x[2 * (i) + 1]) >> 3)
#endif

#pragma GCC unroll 32
    for (int i = 0; i < ROW / 2; i++)
        v[REVERSED(i)] = PAIR_SUM(i);
#pragma GCC unroll 4
    for (uint32_t half = ROW / 4; half >= ROW / 2 >> BANDS; half /= 2) {
#ifdef FLOAT
        envelope += compress((uint32_t)arm_cityblock_distance_f32(v, v + half, half));
        if (half > ROW / 2 >> BANDS)
            arm_add_f32(v, v + half, v, half);
#else
        uint32_t sum = 0; /* in place of three calls, which cost more than their work */
#pragma GCC unroll 16
        for (uint32_t i = 0; i < half; i++)
            sum += (uint32_t)__builtin_abs(v[i] - v[half + i]);
        envelope += compress(8 * sum);
        if (half > ROW / 2 >> BANDS)
            arm_add_q15(v, v + half, v, half);
#endif
    }
    return envelope / 16;
}

/* Half of the mix, which the limiter doubles. */
static q15_t mix[BLOCK] __ALIGNED(4);

static void scale(pyedge_gain *gain, int talker, q15_t *out)
{
    const pyedge_audio_ring *ring = &wearable.engine->ring;
    const q15_t *x = ring->entries + talker * RING_SAMPLES + ring->written % RING_SAMPLES;
    const int32_t way = gain->target_q30[talker] - gain->gain_q30[talker];
    int32_t now = gain->gain_q30[talker];
    q15_t ramp[BLOCK] __ALIGNED(4);

    if (way == 0) {
        arm_scale_q15(x, (q15_t)(now >> 16), 0, out, BLOCK);
        return;
    }
    const int32_t reach = clamp(way, BLOCK * gain->step_q30), slope = reach / BLOCK;
    gain->gain_q30[talker] += reach;
#pragma GCC unroll 32
    for (int i = 0; i < BLOCK; i++)
        ramp[i] = (q15_t)((now += slope) >> 16);
    arm_mult_q15(x, ramp, out, BLOCK);
}

void __wrap_pyedge_gain_mix_wide(pyedge_gain *gain, const int16_t *talkers, size_t count,
                                 int32_t *wide)
{
    q15_t second[BLOCK] __ALIGNED(4);

    scale(gain, 0, mix);
    scale(gain, 1, second);
    arm_add_q15(mix, second, mix, BLOCK);
}

void __wrap_pyedge_limiter_run(pyedge_limiter *l, const int32_t *wide, size_t count, int16_t *out)
{
    static q15_t delayed[BLOCK] __ALIGNED(4);

    for (int at = 0; at < BLOCK; at += SPAN) {
        q15_t peak, ramp[SPAN] __ALIGNED(4);

        if (l->gain_q19 < ONE_Q19 || l->step_q19 < 0) {
            for (int i = 0; i < SPAN; i++)
                ramp[i] = (q15_t)(next_gain_q15(l) - 1);
            arm_mult_q15(delayed + at, ramp, delayed + at, SPAN);
        }
        arm_absmax_no_idx_q15(mix + at, SPAN, &peak);
        l->peak = 2 * (uint32_t)peak;
        plan_ramp(l);
    }
    arm_add_q15(delayed, delayed, out, BLOCK);
    arm_copy_q15(mix, delayed, BLOCK);
}
