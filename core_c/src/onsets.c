/* Weighs each bin by how far it can be trusted to point at a talker.
 *
 * A sound's onset reaches the ears before its echoes do, which is why listeners too locate by
 * onsets (the precedence effect). And speech rises far above a bin's floor, while noise, babble and
 * most music stay near it. So a bin counts when it is rising, and is well above its floor. It must
 * be further above if it comes from where a loud background does. Once the background is known to
 * be a source of its own, that is the better test, and sound from elsewhere needs less.
 *
 * A pluck, a drum or a clatter is a TRANSIENT: all bins jump at once, as a syllable's seldom do. It
 * would outvote the talkers, so it counts for little, and so does the next tenth of a second.
 *
 * Accumulator: 32 bits; logarithms of 22 bits. Overflow: none. */
#include "interaural.h"

#define FLOOR_RISE_Q16 INT32_C(450) /* per look: 1.9 dB a second */
#define FLOOR_DEPTH_Q16 DB_Q16(30)  /* at most, so that it is soon found after a silence */
#define RISE_TO DB_Q16(6)
#define ABOVE_FROM DB_Q16(5)
#define ABOVE_TO DB_Q16(21)
#define JUMP_FROM DB_Q16(5) /* the bins' mean rise since the last look */
#define JUMP_TO DB_Q16(8)
#define MOST_JUMP_Q16 DB_Q16(20)
#define QUIET_FROM DB_Q16(4)
#define QUIET_TO DB_Q16(8)

/* What sound from exactly a loud background's direction loses, and with a third source, what it
 * loses besides and what all sound gains. */
#define ALIKE_COST_Q16 DB_Q16(9)
#define THIRD_COST_Q16 DB_Q16(27)
#define THIRD_GAIN_Q16 DB_Q16(9)

int32_t pyedge_follow_floor(int32_t floor_q16, int32_t level_q16)
{
    const int32_t step_q16 = shift_down(level_q16 - floor_q16, 3);

    floor_q16 += step_q16 < FLOOR_RISE_Q16 ? step_q16 : FLOOR_RISE_Q16;
    return floor_q16 > level_q16 - FLOOR_DEPTH_Q16 ? floor_q16 : level_q16 - FLOOR_DEPTH_Q16;
}

static void follow_transients(pyedge_onsets *o, const look *seen)
{
    const int32_t bins = (int32_t)MASK_BINS - 1;
    int32_t jumps_q16 = 0;

    for (size_t k = 1; k < MASK_BINS; k++) {
        const int32_t jump_q16 = o->started ? seen->log_powers_q16[k] - o->last_q16[k] : 0;
        jumps_q16 += jump_q16 < 0 ? 0 : jump_q16 < MOST_JUMP_Q16 ? jump_q16 : MOST_JUMP_Q16;
        o->last_q16[k] = seen->log_powers_q16[k];
    }
    const int32_t now_q8 = ramp_q8(jumps_q16 / bins, JUMP_FROM, JUMP_TO);
    const int32_t fading_q8 = o->transient_q8 * 13 / 16;
    o->transient_q8 = now_q8 > fading_q8 ? now_q8 : fading_q8;
}

void pyedge_weigh_onsets(pyedge_onsets *o, const pyedge_background *b, int32_t third_q7, look *seen)
{
    const int32_t cost_q10 = (ALIKE_COST_Q16 * b->loud_q8 + THIRD_COST_Q16 * 2 * third_q7) >> 14;
    const int32_t gain_q16 = THIRD_GAIN_Q16 * third_q7 >> 7;

    follow_transients(o, seen);
    for (size_t k = 0; k < MASK_BINS; k++) {
        const int32_t level_q16 = seen->log_powers_q16[k];

        if (!o->started)
            o->recent_q16[k] = o->floor_q16[k] = level_q16;
        const int32_t rise_q16 = level_q16 - o->recent_q16[k];
        o->recent_q16[k] += shift_down(rise_q16, rise_q16 > 0 ? 1 : 3);
        o->floor_q16[k] = pyedge_follow_floor(o->floor_q16[k], level_q16);

        const int32_t above_q16 = level_q16 - o->floor_q16[k];
        const int32_t alike_q14 = dot_q12(seen->directions[k], b->mean_q14[k]);
        const int32_t lost_q16 = alike_q14 > 0 ? alike_q14 * cost_q10 >> 8 : 0;
        const int32_t weight_q16 = ramp_q8(rise_q16, 0, RISE_TO) *
                                   ramp_q8(above_q16 + gain_q16 - lost_q16, ABOVE_FROM, ABOVE_TO);
        seen->weights_q8[k] = (int16_t)round_down(weight_q16 * (ONE_Q8 - o->transient_q8), 16);
        seen->quiet_q8[k] = (int16_t)(ONE_Q8 - ramp_q8(above_q16, QUIET_FROM, QUIET_TO));
    }
    seen->weights_q8[0] = 0; /* it has no phase */
    o->started = true;
}
