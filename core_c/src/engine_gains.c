/* An engine that hears the talkers or their levels, and gives only the gains. */
#include "engine.h"

static void move_gains(pyedge_engine *e, size_t piece, uint8_t speaking)
{
    uint16_t gains_q15[PYEDGE_MAX_TALKERS];

    pyedge_gain_advance(&e->steer.gain, (uint16_t)piece, gains_q15);
    pyedge_steer_pass(&e->steer, piece, speaking);
}

void pyedge_engine_listen(pyedge_engine *e, uint32_t ticks, const int16_t *talkers,
                          uint8_t speaking)
{
    begin_block(e);
    pyedge_ring_store(&e->ring, talkers, e->block);
    for (size_t done = 0, piece; done < e->block; done += piece) {
        piece = steer_piece(&e->steer, e->block - done);
        pyedge_voices_add(&e->steer.voices, e->talkers, talkers + e->talkers * done, piece);
        move_gains(e, piece, speaking);
    }
    pyedge_ring_end_block(&e->ring, ticks, voices_of(e));
}

void pyedge_engine_levels(pyedge_engine *e, uint32_t ticks, const int16_t *levels, uint8_t speaking)
{
    begin_block(e);
    pyedge_ring_store_levels(&e->ring, levels);
    for (size_t done = 0, piece; done < e->block; done += piece) {
        piece = steer_piece(&e->steer, e->block - done);
        pyedge_voices_add_levels(&e->steer.voices, e->talkers, levels, piece);
        move_gains(e, piece, speaking);
    }
    pyedge_ring_end_block(&e->ring, ticks, voices_of(e));
}
