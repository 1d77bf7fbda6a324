/* Stops acoustic feedback (howl), and lets alarms pass.
 *
 * Neither level nor spectrum tells a howl from a smoke alarm: both are loud, sustained and tonal.
 * But a howl is the device's own output, and it grows until it is limited. So when a sound has
 * stayed above the recent syllables, and within 10 dB of the ceiling, the guard DUCKS the output.
 * If the sound at the microphone carries on, it comes from outside, and passes from then on. If it
 * dies away, the gain comes back gradually, under a ceiling at the level of speech, so that a howl
 * which returns is never loud. An alarm that stops during a duck looks like a howl. Successive
 * ducks therefore come after different waits, and no steady rhythm fits both.
 *
 * None of that goes below the floor, so it cannot stop a loop whose gain is higher. Such a howl
 * overloads the microphone or the ceiling. An overload that survives a duck is given up to three
 * GAPS of 48 ms, and only if the microphone repeats them all may the gain stay below the floor.
 *
 * Durations are in ticks. Accumulator: 32 bits; peaks are at most 2^17. Overflow: none. */
#include "guard.h"

enum { LISTENING, DUCKING, BEFORE_GAP, AFTER_GAP };

#define ONE_Q15 UINT32_C(32768)
#define LEAST_SPEECH 128u /* peaks */
#define LEAST_HOWL 512u
#define LONG_WAIT 50u /* which a likelier howl counts off twice as fast */
#define SHORT_WAIT 20u
#define LOOP_DELAY 12u /* the longest after which the microphone may follow the output */
#define GAP 3u
#define GAPS 3u
#define MEMORY 500u

void pyedge_guard_init(pyedge_guard *g)
{
    g->floor_q15 = PYEDGE_STEER_FLOOR_Q15;
    g->clipping = INT16_MAX;
    g->gain_q15 = g->lowest_q15 = g->proven_q15 = (uint16_t)ONE_Q15;
    g->syllable_q8 = UINT32_C(2) * LEAST_SPEECH << 8;
}

/* Soft syllables count for less, pauses for hardly anything, and no loud one for much. */
static void learn_syllable(pyedge_guard *g)
{
    const uint32_t top_q8 = g->top << 8, mean_q8 = g->syllable_q8;

    if (top_q8 > mean_q8)
        g->syllable_q8 += lower(top_q8 - mean_q8, mean_q8 + 256) / 8;
    else
        g->syllable_q8 -= (mean_q8 - top_q8) >> (8 * top_q8 > mean_q8 ? 5 : 8);
}

static void enter(pyedge_guard *g, uint8_t state, uint32_t gain_q15)
{
    g->state = state;
    g->gain_q15 = g->lowest_q15 = (uint16_t)gain_q15;
    g->ticks = g->hole = 0;
}

static void let_pass(pyedge_guard *g)
{
    g->passing = g->top + g->top / 2;
    g->memory = MEMORY;
    g->proven_q15 = (uint16_t)ONE_Q15;
    enter(g, LISTENING, ONE_Q15);
}

static void hold_down(pyedge_guard *g, uint32_t gain_q15)
{
    g->howls = g->howls == 3 ? 2 : (uint8_t)(g->howls + 1);
    g->memory = g->howls == 1 ? MEMORY / 2 : MEMORY;
    g->top = g->passing = 0;
    enter(g, LISTENING, gain_q15);
}

/* By 34 dB a second, and by 4 once a howl has returned. */
static void recover(pyedge_guard *g, bool is_loud)
{
    const uint32_t step_q15 = ((uint32_t)g->gain_q15 >> (g->howls > 1 ? 7 : 4)) + 1;

    g->gain_q15 = (uint16_t)lower(g->gain_q15 + step_q15, ONE_Q15);
    if (g->gain_q15 == ONE_Q15)
        g->proven_q15 = (uint16_t)ONE_Q15;
    if (g->gain_q15 == ONE_Q15 && g->memory > 0 && !is_loud && --g->memory == 0)
        g->passing = g->howls = 0;
    g->lowest_q15 = (uint16_t)(g->howls > 0 ? lower(g->floor_q15, g->proven_q15) : g->gain_q15);
}

/* How much a tick adds to the wait. Until there has been a howl, only a flat level counts, since
 * cries and music waver. After one, talk adds little, while a howl at its ceiling adds the most. */
static int suspicion(const pyedge_guard *g, uint32_t peak, uint32_t loud, uint32_t ceiling)
{
    if (g->howls > 0)
        return (peak > 2 * loud) + (peak / 4 * g->gain_q15 > loud << 13);
    if (peak < g->top - g->top / 4)
        return peak > higher(ceiling, loud) ? 0 : -4;
    return peak <= loud ? 0 : peak > ceiling / 2 ? 2 : 1;
}

static void listen(pyedge_guard *g, uint32_t peak, uint32_t ceiling)
{
    const uint32_t limited = lower(ceiling / 3, g->clipping - g->clipping / 8u);
    const uint32_t least = g->howls > 0 ? LEAST_SPEECH : higher(LEAST_HOWL, limited);
    const uint32_t speech = higher(g->syllable_q8 >> 8, least);
    const uint32_t loud = higher(lower(speech, ceiling / 2), g->passing);

    if (peak < g->top / 2) {
        if (g->ticks < SHORT_WAIT && g->memory == 0)
            learn_syllable(g);
        g->top = g->ticks = 0;
    }
    g->top = higher(g->top, peak);
    g->ceiling = (uint16_t)lower(loud + loud / 4, INT16_MAX);
    const int ticks = g->ticks + suspicion(g, peak, loud, ceiling);
    g->ticks = (uint8_t)(ticks > 0 ? ticks : 0);

    /* A sound that has passed is tested again only if it is close to the ceiling. */
    if (g->passing > 0 && g->passing < ceiling / 2 && peak > g->passing / 4)
        g->memory = MEMORY;

    if (g->ticks < (g->howls % 2 ? SHORT_WAIT : LONG_WAIT)) {
        recover(g, peak > loud);
    } else {
        g->low = g->top;
        g->gaps = 0;
        enter(g, DUCKING, higher(g->gain_q15 / 4u, lower(g->floor_q15, g->proven_q15)));
    }
}

/* It goes on for as long as the level keeps changing, since that may be the loop's doing. */
static void duck(pyedge_guard *g, uint32_t peak, uint32_t ceiling)
{
    const bool overloads = g->is_clipped || peak / 4 * g->gain_q15 > ceiling << 12;

    if (peak > g->top + g->top / 8 || peak < g->low - g->low / 8) {
        g->top = higher(g->top, peak);
        g->low = peak;
        g->ticks = 0;
    }
    if (peak < g->top / 2)
        hold_down(g, g->gain_q15);
    else if (++g->ticks == LOOP_DELAY && overloads)
        enter(g, BEFORE_GAP, ONE_Q15);
    else if (g->ticks == LOOP_DELAY)
        let_pass(g);
}

/* Each gap must show as a hole, after which the overload is back. */
static void test_with_gaps(pyedge_guard *g, uint32_t peak, uint32_t ceiling)
{
    const uint32_t fitting_q15 = (ceiling << 15) / higher(g->top, 1);
    const uint32_t gap_q15 = higher(lower(g->floor_q15, fitting_q15) / 8, 1);
    const bool is_hole = peak < g->top / 2;

    g->hole = (uint8_t)(g->hole + is_hole);
    g->ticks++;
    if (g->state == BEFORE_GAP) {
        if (is_hole)
            let_pass(g);
        else if (g->ticks == (g->gaps + 1u) * GAP)
            enter(g, AFTER_GAP, gap_q15);
    } else if (!is_hole && g->hole > 0 && g->hole <= 3 * GAP) {
        if (++g->gaps < GAPS) {
            enter(g, BEFORE_GAP, ONE_Q15);
            return;
        }
        g->howls = 1;
        g->proven_q15 = (uint16_t)gap_q15;
        hold_down(g, gap_q15);
    } else if (g->ticks == GAP) {
        g->gain_q15 = g->lowest_q15 = (uint16_t)ONE_Q15;
    } else if (g->ticks == LOOP_DELAY + 3 * GAP) {
        let_pass(g);
    }
}

void pyedge_guard_step(pyedge_guard *g, uint32_t peak, uint32_t ceiling)
{
    if (g->floor_q15 >= ONE_Q15) {
        g->top = g->howls = 0;
        let_pass(g);
        g->memory = 0;
    } else if (g->state == LISTENING) {
        listen(g, peak, ceiling);
    } else if (g->state == DUCKING) {
        duck(g, peak, ceiling);
    } else {
        test_with_gaps(g, peak, ceiling);
    }
    g->is_clipped = false;
}
