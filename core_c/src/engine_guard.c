/* Steering and the guard against feedback share one floor.
 *
 * Their gains multiply, so a horn on the side that is turned down would otherwise lose the floor
 * twice. Steering gives way as far as the guard asks, and the guard goes only as far as steering
 * has given way. That runs only while the guard is at work. */
#include "engine.h"
#include "guard.h"

#define ONE_Q15 UINT32_C(32768)
#define NEARLY_CLIPPED (ONE_Q15 - ONE_Q15 / 8)

/* The lowest gain that steering has or is heading for. With the ears only their ratio counts. */
static uint32_t lowest_gain_q15(const pyedge_engine *e)
{
    const pyedge_gain *gain = &e->steer.gain;
    uint32_t lowest = ONE_Q15 << 15, highest = 0;

    for (size_t t = 0; t < e->talkers; t++) {
        lowest = lower(lowest, lower((uint32_t)gain->gain_q30[t], (uint32_t)gain->target_q30[t]));
        highest = higher(highest, (uint32_t)gain->gain_q30[t]);
    }
    return lowest / (e->separating ? higher(highest >> 15, 1) : ONE_Q15);
}

/* The gain that leaves another one above the floor. */
static uint16_t rest_of_q15(uint32_t floor_q15, uint32_t gain_q15)
{
    return (uint16_t)(gain_q15 > floor_q15 ? (floor_q15 << 15) / gain_q15 : ONE_Q15);
}

/* A mix does not show whether a microphone clips. */
static bool reaches(const pyedge_engine *e, const int16_t *input, uint32_t level)
{
    for (size_t i = 0; i < (size_t)e->block * e->talkers; i++)
        if (magnitude(input[i]) >= level)
            return true;
    return false;
}

/* Only while one does, or ordinary steady sound would be ducked whenever steering is deep. */
void pyedge_engine_tell_the_guard(pyedge_engine *e, const int16_t *input)
{
    pyedge_guard *const g = &e->limiter.guard;
    const uint32_t lowest_q15 = lowest_gain_q15(e);
    const bool may_clip = g->top > lowest_q15 / 2 && reaches(e, input, NEARLY_CLIPPED);

    g->clipping = (uint16_t)(may_clip ? lowest_q15 : INT16_MAX);
}

void pyedge_engine_share_the_floor(pyedge_engine *e, const int16_t *input)
{
    pyedge_limiter *const l = &e->limiter;
    const uint32_t floor_q15 = e->steer.gain.floor_q15;

    if (l->guard.lowest_q15 == ONE_Q15 && l->guard_q15 == (int32_t)ONE_Q15) {
        e->steer.least_q15 = 0;
        l->least_q15 = (uint16_t)ONE_Q15;
        return;
    }
    pyedge_steer_lift(&e->steer, rest_of_q15(floor_q15, l->asked_q15));
    l->least_q15 = l->guard.lowest_q15 < floor_q15 ? 0 : rest_of_q15(floor_q15, lowest_gain_q15(e));
    if (reaches(e, input, GUARD_CLIPPED))
        l->guard.is_clipped = true;
}
