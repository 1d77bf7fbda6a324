/* Talker gains that follow the probabilities along straight ramps, sample by sample, so
 * that a sudden decision makes no click.
 *
 * Accumulator: 32 bits; up to four products of 30 bits, each quartered.
 * Overflow: the mix is clamped to 16 bits and counted. */
#include "kernels_samples.h"

#define ONE_Q15 UINT32_C(32768)
#define HALF_Q13 4096    /* rounds the mix to nearest */
#define BATCH 16u        /* samples that are mixed with no count between them */
#define LONGEST_RAMP 256 /* samples that are planned at a time */

static int32_t target_q30(const pyedge_gain *gain, uint32_t probability_q15)
{
    const uint32_t p = probability_q15 < ONE_Q15 ? probability_q15 : ONE_Q15;
    return (int32_t)(gain->floor_q15 * ONE_Q15 + (ONE_Q15 - gain->floor_q15) * p);
}

pyedge_status pyedge_gain_init(pyedge_gain *gain, uint8_t talkers, uint16_t floor_q15,
                               uint32_t ramp_samples)
{
    if (talkers < 2 || talkers > PYEDGE_MAX_TALKERS || floor_q15 > ONE_Q15 || ramp_samples < 1 ||
        ramp_samples > UINT32_C(1) << 24)
        return PYEDGE_E_RANGE;
    gain->talkers = talkers;
    gain->floor_q15 = floor_q15;
    gain->step_q30 = (int32_t)((UINT32_C(1) << 30) / ramp_samples);
    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
        gain->gain_q30[t] = gain->target_q30[t] = target_q30(gain, ONE_Q15 / talkers);
    return PYEDGE_OK;
}

void pyedge_gain_steer(pyedge_gain *gain, const uint16_t *probability_q15)
{
    for (size_t t = 0; t < gain->talkers; t++)
        gain->target_q30[t] = target_q30(gain, probability_q15[t]);
}

/* Where the mix goes: into 16 bits, or as it is. `is_wide` is a constant wherever it is tested. */
INLINE size_t put(void *mix, bool is_wide, size_t index, int32_t sample)
{
    if (is_wide) {
        ((int32_t *)mix)[index] = sample;
    } else if (RARELY(!fits_i16(sample))) {
        ((int16_t *)mix)[index] = sample < 0 ? -INT16_MAX : INT16_MAX;
        return 1;
    } else {
        ((int16_t *)mix)[index] = (int16_t)sample;
    }
    return 0;
}

INLINE void *past(void *mix, bool is_wide, size_t count)
{
    return is_wide ? (void *)((int32_t *)mix + count) : (void *)((int16_t *)mix + count);
}

/* Any number of talkers, sample by sample. This defines the bits. */
INLINE size_t mix_any(pyedge_gain *gain, const int16_t *x, size_t count, void *mix, bool is_wide)
{
    const size_t talkers = gain->talkers;
    const int32_t step = gain->step_q30;
    size_t clipped = 0;

    for (size_t i = 0; i < count; i++) {
        int32_t sum_q13 = HALF_Q13;
        for (size_t t = 0; t < talkers; t++) {
            gain->gain_q30[t] += clamp(gain->target_q30[t] - gain->gain_q30[t], step);
            CHECK(gain->gain_q30[t] >= 0 && gain->gain_q30[t] <= INT32_C(1) << 30);
            sum_q13 += shift_down(shift_down(gain->gain_q30[t], 15) * *x++, 2);
        }
        clipped += put(mix, is_wide, i, shift_down(sum_q13, 13));
    }
    return clipped;
}

INLINE int32_t mix_pair(int32_t first_q15, int32_t second_q15, const int16_t *x)
{
    return shift_down(weigh_pair(HALF_Q13, first_q15, second_q15, x), 13);
}

/* Two talkers whose gains stand still, for whole batches of samples. */
INLINE size_t mix_steady(const pyedge_gain *gain, const int16_t *x, size_t count, void *mix,
                         bool is_wide)
{
    const int32_t first = shift_down(gain->gain_q30[0], 15);
    const int32_t second = shift_down(gain->gain_q30[1], 15);
    size_t clipped = 0;

    for (; count > 0; count -= BATCH, x += 2 * BATCH, mix = past(mix, is_wide, BATCH)) {
        UNROLL
        for (size_t i = 0; i < BATCH; i++)
            clipped += put(mix, is_wide, i, mix_pair(first, second, x + 2 * i));
    }
    return clipped;
}

/* Two talkers whose gains each move by the same amount at every sample. */
INLINE size_t mix_ramp(pyedge_gain *gain, const int32_t *slopes, const int16_t *x, size_t count,
                       void *mix, bool is_wide)
{
    const int32_t first_slope = slopes[0], second_slope = slopes[1];
    int32_t first = gain->gain_q30[0], second = gain->gain_q30[1];
    size_t clipped = 0;

    for (const int16_t *end = x + 2 * count; x != end; x += 2, mix = past(mix, is_wide, 1)) {
        first += first_slope;
        second += second_slope;
        clipped += put(mix, is_wide, 0, mix_pair(shift_down(first, 15), shift_down(second, 15), x));
    }
    gain->gain_q30[0] = first;
    gain->gain_q30[1] = second;
    return clipped;
}

/* Sets a talker's slope, and returns for how many of `count` samples it holds: at least one. */
INLINE size_t plan_ramp(const pyedge_gain *gain, size_t talker, size_t count, int32_t *slopes)
{
    const int32_t way = gain->target_q30[talker] - gain->gain_q30[talker];
    const uint32_t distance = magnitude(way), step = (uint32_t)gain->step_q30;

    slopes[talker] = clamp(way, gain->step_q30);
    if (distance == 0 || distance / LONGEST_RAMP >= step) /* which spares most divisions */
        return count;
    const size_t steps = distance > step ? (size_t)(distance / step) : 1;
    return steps < count ? steps : count;
}

/* Each loop is a function of its own, so that it has a small core's registers to itself. */
#define DEFINE_LOOPS(kind, is_wide) \
    OUT_OF_LINE size_t steady_##kind(const pyedge_gain *gain, const int16_t *x, size_t count, \
                                     void *mix) \
    { \
        return mix_steady(gain, x, count, mix, is_wide); \
    } \
    OUT_OF_LINE size_t ramp_##kind(pyedge_gain *gain, const int32_t *slopes, const int16_t *x, \
                                   size_t count, void *mix) \
    { \
        return mix_ramp(gain, slopes, x, count, mix, is_wide); \
    }
DEFINE_LOOPS(narrow, false)
DEFINE_LOOPS(wide, true)

INLINE bool is_steady_pair(const pyedge_gain *gain)
{
    return gain->talkers == 2 && gain->gain_q30[0] == gain->target_q30[0] &&
           gain->gain_q30[1] == gain->target_q30[1];
}

INLINE size_t mix_all(pyedge_gain *gain, const int16_t *x, size_t count, void *mix, bool is_wide)
{
    size_t clipped = 0;

    if (gain->talkers != 2)
        return mix_any(gain, x, count, mix, is_wide);
    for (size_t done; count > 0; count -= done, x += 2 * done, mix = past(mix, is_wide, done)) {
        if (count >= BATCH && is_steady_pair(gain)) {
            done = count / BATCH * BATCH;
            clipped += (is_wide ? steady_wide : steady_narrow)(gain, x, done, mix);
        } else {
            int32_t slopes[2];
            done = plan_ramp(gain, 0, count < LONGEST_RAMP ? count : LONGEST_RAMP, slopes);
            done = plan_ramp(gain, 1, done, slopes);
            clipped += (is_wide ? ramp_wide : ramp_narrow)(gain, slopes, x, done, mix);
        }
    }
    return clipped;
}

size_t pyedge_gain_mix(pyedge_gain *gain, const int16_t *talkers, size_t count, int16_t *mix)
{
    return mix_all(gain, talkers, count, mix, false);
}

OUT_OF_LINE void mix_all_wide(pyedge_gain *gain, const int16_t *x, size_t count, int32_t *mix)
{
    (void)mix_all(gain, x, count, mix, true);
}

/* The wearable calls this for every block, and most blocks need no plan. */
void pyedge_gain_mix_wide(pyedge_gain *gain, const int16_t *talkers, size_t count, int32_t *mix)
{
    if (count % BATCH == 0 && is_steady_pair(gain))
        (void)mix_steady(gain, talkers, count, mix, true);
    else
        mix_all_wide(gain, talkers, count, mix);
}

void pyedge_gain_advance(pyedge_gain *gain, uint16_t count, uint16_t *gain_q15)
{
    const uint32_t step = (uint32_t)gain->step_q30, whole = UINT32_C(1) << 30;
    const int32_t reach = (int32_t)(count > whole / step ? whole : count * step);

    for (size_t t = 0; t < gain->talkers; t++) {
        gain->gain_q30[t] += clamp(gain->target_q30[t] - gain->gain_q30[t], reach);
        gain_q15[t] = (uint16_t)(gain->gain_q30[t] >> 15);
    }
}
