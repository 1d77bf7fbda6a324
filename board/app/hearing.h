/* The talkers' envelopes, cut into rows at the moments when the EEG was sampled.
 *
 * The audio interrupt only stores its block, with the tick at which the block ended. The main
 * loop works back from the latest such tick to the sample at which a row ends. Every row is
 * placed afresh in this way, so the two clocks cannot drift apart. */
#ifndef PYEDGE_HEARING_H
#define PYEDGE_HEARING_H

#include "pyedge.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_WEARABLE_TALKERS 2u
#define PYEDGE_HEARING_SAMPLES 4096u /* a power of two; 256 ms at 16 kHz */

typedef struct {
    uint32_t audio_hertz, ticks_per_second, block, row_samples;
    uint32_t block_ticks;

    /* The interrupt writes these. */
    volatile uint32_t written, written_at; /* samples so far, and the tick of the last */
    volatile uint32_t breaks, broken_at;
    volatile uint32_t apart_since; /* the sample from which the talkers were told apart */
    volatile bool started;
    int16_t audio[PYEDGE_WEARABLE_TALKERS][PYEDGE_HEARING_SAMPLES];

    /* The main loop writes these. */
    uint32_t read, breaks_seen;
    pyedge_envelope envelopes[PYEDGE_WEARABLE_TALKERS];
} pyedge_hearing;

/* `hearing` starts as zeros, and the rates are ones that the envelope stage takes. */
void pyedge_hearing_init(pyedge_hearing *hearing, uint32_t audio_hertz, uint32_t block,
                         uint32_t eeg_hertz, uint32_t ticks_per_second);

/* For the interrupt: a block of interleaved talkers that ended at `ticks`, and whether they are
 * really two talkers. */
void pyedge_hearing_store(pyedge_hearing *hearing, uint32_t ticks, const int16_t *talkers,
                          bool are_apart);

/* Whether the audio up to this moment has arrived. */
bool pyedge_hearing_reaches(const pyedge_hearing *hearing, uint32_t ticks);

typedef enum {
    PYEDGE_HEARING_GOOD,
    PYEDGE_HEARING_LOST,
    PYEDGE_HEARING_NOT_APART
} pyedge_hearing_row;

/* Ends a row at this moment, and writes each talker's envelope if the row is good. It is lost if
 * any of its audio is missing or out of place. */
pyedge_hearing_row pyedge_hearing_close_row(pyedge_hearing *hearing, uint32_t ticks,
                                            int32_t *envelopes);

#ifdef __cplusplus
}
#endif

#endif
