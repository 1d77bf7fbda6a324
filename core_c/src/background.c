/* Finds a third source that is no talker, such as music or a machine.
 *
 * Such a sound goes on through the talkers' pauses. So each bin's mean direction, over the moments
 * when it is near its floor, is a template of the BACKGROUND. Babble and echoes come from all sides
 * and leave that short. A long one that is unlike both talkers' is a source of its own, unless it
 * is too faint to matter.
 *
 * Accumulator: 32 bits; a length of 15 bits times a distance of 13. Overflow: none. */
#include "interaural.h"

#define QUIET_RATE 4      /* 256ths of the way to a quiet look's direction */
#define SHORT_Q14 1600    /* 0.1: a template that is shorter says little */
#define FIRST_BIN 2u      /* from 500 Hz; below that, all sound is alike at both ears */
#define DISTINCT_FROM 700 /* Q12 */
#define DISTINCT_TO 1100
#define FAINT_FROM DB_Q16(20) /* below the peaks, which fade by half a decibel a second */
#define FAINT_TO DB_Q16(25)
#define PEAK_FADE_Q16 (DB_Q16(1) / 128)

/* A bin is as DISTINCT as its template is long, times its distance from the nearer talker's. */
static void renew_bin(pyedge_background *b, const pyedge_templates *talkers, size_t k)
{
    direction_q12 unit;
    const int32_t length_q14 = pyedge_normalise(b->mean_q14[k], SHORT_Q14, unit);
    int32_t nearest_q12 = ONE_Q12;

    for (size_t t = 0; t < 2; t++) {
        const int32_t far_q12 =
            pyedge_contrast(unit, talkers->unit_q12[t][k], b->contrast_q12[t][k]);
        nearest_q12 = far_q12 < nearest_q12 ? far_q12 : nearest_q12;
    }
    b->distinct_q12[k] = (int16_t)(nearest_q12 * length_q14 >> 14);
}

uint8_t pyedge_learn_background(pyedge_background *b, const pyedge_templates *talkers,
                                const look *seen)
{
    const int32_t bins = (int32_t)(PYEDGE_LOCATE_BINS - FIRST_BIN);
    const int32_t above_q16 = seen->level_q16 - seen->floor_q16;
    int32_t distinct_q12 = 0;

    for (size_t k = 0; k < MASK_BINS; k++)
        if (seen->quiet_q8[k] > 0)
            learn_direction(b->mean_q14[k], seen->directions[k], QUIET_RATE * seen->quiet_q8[k]);
    renew_bin(b, talkers, b->next);
    b->next = (uint8_t)(b->next + 1u < MASK_BINS ? b->next + 1u : 0);

    for (size_t k = FIRST_BIN; k < PYEDGE_LOCATE_BINS; k++)
        distinct_q12 += b->distinct_q12[k];
    b->peak_q16 = above_q16 > b->peak_q16 - PEAK_FADE_Q16 ? above_q16 : b->peak_q16 - PEAK_FADE_Q16;
    b->loud_q8 = ONE_Q8 - ramp_q8(b->peak_q16, FAINT_FROM, FAINT_TO);
    return (uint8_t)(ramp_q8(distinct_q12, bins * DISTINCT_FROM, bins * DISTINCT_TO) * b->loud_q8 >>
                     9);
}
