/* The parts of the stage `steer`, which the engine joins in other ways than pyedge.h does. */
#ifndef PYEDGE_STEER_H
#define PYEDGE_STEER_H

#include "pyedge_engine.h"
#include "voices.h"

/* ---- With the sound (steer.c) ---- */

/* How many of `count` samples come before the tick ends. */
INLINE size_t steer_piece(const pyedge_steer *s, size_t count)
{
    const size_t left = TICK_SAMPLES(&s->voices) - (size_t)s->samples;
    return count < left ? count : left;
}

/* Ends such a piece, once the voices have heard it and the gains have moved over it. */
void pyedge_steer_pass(pyedge_steer *s, size_t piece, uint8_t speaking);

/* From now on no gain is below this, and any that is rises quickly. */
void pyedge_steer_lift(pyedge_steer *s, uint16_t least_q15);

void pyedge_steer_drop_belief(pyedge_steer *s);

/* ---- With the results (judge.c) ---- */

/* How often results come, and how readily attention moves between them. */
typedef struct {
    int32_t log_switch_q16, log_keep_q16;
    uint32_t window_samples;
} pyedge_pace;

void pyedge_steer_pace_of(const pyedge_steer *s, const pyedge_params *params, pyedge_pace *pace);

/* The ticks of double talk since the last call, and how many there were in all. */
uint32_t pyedge_steer_take_double_talk(pyedge_steer *s, uint32_t *ticks);

INLINE bool is_evidence(uint32_t double_talk, uint32_t moments)
{
    return double_talk > moments / 4;
}

/* The work of pyedge_steer_judge() and pyedge_steer_follow(). */
void pyedge_steer_track(pyedge_steer *s, const pyedge_pace *pace, bool counts, unsigned speaking,
                        pyedge_result *result);
void pyedge_steer_believe(pyedge_steer *s, const pyedge_pace *pace, const pyedge_result *result);

#endif
