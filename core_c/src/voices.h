/* Who is speaking, for the stage `steer`. It is decided once a TICK, which lasts about 16 ms. */
#ifndef PYEDGE_VOICES_H
#define PYEDGE_VOICES_H

#include "arith.h"

#define TICK_SAMPLES(voices) (64u * (voices)->stride)

/* `voices` starts as zeros. */
void pyedge_voices_init(pyedge_voices *voices, uint32_t audio_hertz);

/* Takes interleaved samples, up to the end of the tick at most. */
void pyedge_voices_add(pyedge_voices *voices, size_t talkers, const int16_t *sound, size_t count);

/* The same for samples of which only each talker's mean magnitude is known. */
void pyedge_voices_add_levels(pyedge_voices *voices, size_t talkers, const int16_t *levels,
                              size_t count);

/* Ends the tick. Bit t of the result says that talker t, from 0, was heard in it. */
uint8_t pyedge_voices_close(pyedge_voices *voices, size_t talkers);

#endif
