/* The engine's private state. Its arrays follow it in the caller's memory.
 *
 * Each member has one writer: the audio interrupt, the converter's, or the main loop. What one
 * hands to another is published by a single volatile word, after a fence. */
#ifndef PYEDGE_ENGINE_PRIVATE_H
#define PYEDGE_ENGINE_PRIVATE_H

#include "audio_ring.h"
#include "bridge.h"
#include "row_clock.h"
#include "steer.h"

#define SETTINGS (PYEDGE_ENGINE_CALIBRATING + 1)
#define EEG_QUEUE PYEDGE_ENGINE_QUEUE

/* A sample in that queue is these words, and then its counts. */
enum { SAMPLE_TICKS, SAMPLE_LEADS_OFF, SAMPLE_IS_VALID, SAMPLE_COUNTS };

struct pyedge_engine {
    /* What every block and every sample touch comes first, within a Cortex-M0's short offsets. */
    volatile bool settings_changed, separating;
    bool placed;     /* the oldest sample, at `converted_at` */
    bool dropped;    /* a sample, since the last row */
    bool had_a_hole; /* in the EEG, since the last result */
    uint8_t credit;  /* that good rows earn, and bridged ones spend */
    uint8_t newest;  /* of `rows` */
    uint8_t channels, talkers;
    volatile uint8_t numbers_in_doubt; /* PYEDGE_NUMBERS_IN_DOUBT, or 0 */
    uint8_t window_voices;             /* all the rows' since the last result */
    uint16_t block;
    volatile uint32_t samples_in, samples_out;
    uint32_t *samples;   /* [EEG_QUEUE][SAMPLE_COUNTS + channels] */
    int32_t *rows;       /* [BRIDGE_ROWS][channels + talkers] */
    int32_t *mapped_row; /* [channels + talkers] */
    pyedge_decoder *decoder;
    const uint8_t *map;
    uint16_t (*on_row)(void *context, uint32_t ticks, const int32_t *row, uint16_t mark);
    void *context;
    uint32_t patience, converted_at; /* in ticks */
    uint32_t leads_off;
    uint32_t window_rows, double_talk_rows; /* since the last result */

    pyedge_row_clock clock;
    pyedge_audio_ring ring;
    pyedge_steer steer;
    pyedge_limiter limiter;
    int32_t right_delayed[PYEDGE_LIMITER_DELAY];
    pyedge_separator *separator;

    volatile uint16_t settings[SETTINGS];
    pyedge_pace pace;
    uint32_t eeg_hertz, decoder_bytes;
    void *decoder_memory;
};

/* engine.c: the rule that the settings amount to, and putting them in force. */
uint8_t pyedge_engine_rule(const pyedge_engine *e);
void pyedge_engine_apply_settings(pyedge_engine *e);

/* engine_guard.c: keeps steering and the guard together above the floor. */
void pyedge_engine_share_the_floor(pyedge_engine *e, const int16_t *input);

/* And how loud a howl can be in the mix, if its microphone is the one that is turned down. */
void pyedge_engine_tell_the_guard(pyedge_engine *e, const int16_t *input);

INLINE void begin_block(pyedge_engine *e)
{
    if (RARELY(e->settings_changed))
        pyedge_engine_apply_settings(e);
}

INLINE bool is_guarding(const pyedge_engine *e)
{
    return (e->limiter.guard.lowest_q15 & e->limiter.least_q15) != UINT16_C(32768) ||
           e->steer.least_q15 != 0;
}

INLINE uint8_t voices_of(const pyedge_engine *e)
{
    return (uint8_t)(e->steer.speaking | e->steer.double_talk | e->numbers_in_doubt);
}

INLINE size_t row_length(const pyedge_engine *e)
{
    return (size_t)e->channels + e->talkers;
}

INLINE int32_t *row_at(const pyedge_engine *e, unsigned number)
{
    return e->rows + number % BRIDGE_ROWS * row_length(e);
}

/* engine_rows.c: the next row's place holds its envelopes, and its EEG unless the mark says that
 * they were lost. True when it ends a window. */
bool pyedge_engine_finish_row(pyedge_engine *e, uint32_t ticks, unsigned mark,
                              pyedge_result *result);

#endif
