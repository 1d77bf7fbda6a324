/* The sound of an engine with a microphone for each talker. */
#include "engine.h"

#define PIECE 32u

void pyedge_engine_audio(pyedge_engine *e, uint32_t ticks, const int16_t *talkers, int16_t *mix)
{
    const size_t count = e->block;

    begin_block(e);
    if (RARELY(e->separating)) { /* what is held back is of the other input */
        clear_bytes(e->limiter.delayed, sizeof e->limiter.delayed);
        e->separating = false;
        e->numbers_in_doubt = 0;
    }
    if (RARELY(is_guarding(e)))
        pyedge_engine_share_the_floor(e, talkers);
    if (e->steer.samples < count) /* once a tick */
        pyedge_engine_tell_the_guard(e, talkers);
    pyedge_ring_store(&e->ring, talkers, count);
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t size = count - done < PIECE ? count - done : PIECE;
        int32_t wide[PIECE];
        pyedge_steer_mix(&e->steer, talkers + e->talkers * done, size, wide);
        pyedge_limiter_run(&e->limiter, wide, size, mix + done);
    }
    pyedge_ring_end_block(&e->ring, ticks, voices_of(e));
}
