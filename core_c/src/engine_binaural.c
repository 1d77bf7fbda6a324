/* The sound of an engine that is given each talker at both ears. */
#include "engine.h"

#define PIECE 32u

void pyedge_engine_binaural(pyedge_engine *e, uint32_t ticks, const int16_t *talkers,
                            const int16_t *left, const int16_t *right, int16_t *stereo)
{
    pyedge_gain *const gain = &e->steer.gain;

    begin_block(e);
    if (RARELY(is_guarding(e)))
        pyedge_engine_share_the_floor(e, talkers);
    pyedge_ring_store(&e->ring, talkers, e->block);
    for (size_t done = 0, piece; done < e->block; done += piece) {
        const size_t at = e->talkers * done;
        int32_t before_q30[PYEDGE_MAX_TALKERS], wide[2][PIECE];

        piece = steer_piece(&e->steer, e->block - done < PIECE ? e->block - done : PIECE);
        for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
            before_q30[t] = gain->gain_q30[t];
        pyedge_gain_mix_wide(gain, left + at, piece, wide[0]);
        for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++) /* both ears take the same ramp */
            gain->gain_q30[t] = before_q30[t];
        pyedge_gain_mix_wide(gain, right + at, piece, wide[1]);
        pyedge_voices_add(&e->steer.voices, e->talkers, talkers + at, piece);
        pyedge_steer_pass(&e->steer, piece, PYEDGE_SPEAKING_UNKNOWN);
        pyedge_limiter_run_pair(&e->limiter, e->right_delayed, wide[0], wide[1], piece,
                                stereo + 2 * done);
    }
    pyedge_ring_end_block(&e->ring, ticks, voices_of(e));
}
