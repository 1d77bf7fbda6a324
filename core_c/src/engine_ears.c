/* The sound of an engine with a microphone at each ear. */
#include "engine.h"

#define HOP PYEDGE_SEPARATE_HOP

void pyedge_engine_ears(pyedge_engine *e, uint32_t ticks, const int16_t *ears, int16_t *stereo)
{
    const uint32_t delay = e->ring.block_ticks * PYEDGE_SEPARATE_DELAY / e->block;
    pyedge_separator *const separator = e->separator;
    unsigned not_apart = 0;

    if (RARELY(!separator)) { /* the sound still passes, and the rows are gaps */
        for (size_t i = 0; i < 2u * e->block; i++)
            ((volatile int16_t *)stereo)[i] = ears[i];
        return;
    }
    begin_block(e);
    if (RARELY(!e->separating)) { /* what was learned is of the other input */
        pyedge_separator_init(separator);
        e->separating = true;
    }
    if (RARELY(is_guarding(e)))
        pyedge_engine_share_the_floor(e, ears);
    for (size_t at = 0; at < 2u * e->block; at += 2 * HOP) {
        int16_t talkers[2 * HOP];
        uint16_t gains_q15[2];

        const uint8_t heard = pyedge_separate(separator, ears + at, talkers);
        if (!(heard & PYEDGE_HEARD_USABLE))
            not_apart = RING_NOT_APART;
        e->numbers_in_doubt = heard & PYEDGE_HEARD_RENUMBERED ? PYEDGE_NUMBERS_IN_DOUBT : 0;
        pyedge_ring_store(&e->ring, talkers, HOP);
        pyedge_steer_hop(&e->steer, &separator->locator.scene, gains_q15);
        pyedge_separate_mix(separator, gains_q15, stereo + at);
        pyedge_limiter_hop(&e->limiter, ears + at, stereo + at);
    }
    pyedge_ring_end_block(&e->ring, ticks - delay, voices_of(e) | not_apart);
}
