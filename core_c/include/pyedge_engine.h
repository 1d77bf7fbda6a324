/* The whole device: sound and EEG go in with their times, and steered sound and one result a
 * window come out. docs/engine.md explains it, and pyedge.h has the stages that it is made of.
 *
 *     pyedge_engine_init(&engine, memory, sizeof memory, &config);
 *     pyedge_engine_load(engine, block, block_size, NULL);
 *
 *     audio interrupt:      pyedge_engine_audio(engine, ticks(), talkers, mix);
 *     converter interrupt:  pyedge_engine_eeg(engine, ticks(), counts, leads_off);
 *     main loop:            while (pyedge_engine_poll(engine, ticks(), &result)) show(&result);
 *
 * The two interrupts may interrupt each other and the main loop anywhere, on one processor. The
 * main loop must never preempt them. pyedge_engine_set() may be called from all three, and every
 * other function belongs to the main loop. The sound needs nothing from it: without a model or
 * results, the gains return to equal.
 *
 * TICKS are one free-running count that wraps at 2^32, read on entry to the interrupt. The engine
 * has no heap and no globals, and a build links only the stages behind the calls that it makes. */
#ifndef PYEDGE_ENGINE_H
#define PYEDGE_ENGINE_H

#include "pyedge.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pyedge_engine pyedge_engine;

typedef struct {
    uint8_t talkers;      /* 2 to 4 */
    uint32_t audio_hertz; /* 8 to 96 kHz */
    uint16_t block;       /* samples of each talker in a call; 20 ms at most */

    uint8_t channels;          /* of EEG; 0 if another decoder gives the evidence */
    uint32_t eeg_hertz;        /* nominal, and a 1024th to a quarter of the audio's; 0 for none */
    uint32_t ticks_per_second; /* 1 MHz to 1 GHz */
    uint32_t decoder_bytes;    /* room for pyedge_engine_load(): the model's state size or more */

    /* The rest may be zero, except that two of the calls for sound need the first two. */

    pyedge_separator *separator; /* room for pyedge_engine_ears(): 16 kHz, blocks of whole hops */
    bool levels;                 /* the sound comes through pyedge_engine_levels() */

    /* What the microphones give for 94 dB SPL, such as -26. The default ceiling is then 100 dB SPL
     * at the volume that makes speech natural, and otherwise it is full scale. */
    int8_t microphone_dbfs;

    /* Sees each row and its PYEDGE_ROW_* mark before the decoder does, as a recorder would.
     * Returns the mark, to which it may add PYEDGE_ROW_DISTURBED. */
    uint16_t (*on_row)(void *context, uint32_t ticks, const int32_t *row, uint16_t mark);
    void *context;
} pyedge_engine_config;

/* ---- Setting it up ------------------------------------------------------ */

/* The bytes that it needs, or 0 for a configuration outside its limits; and a constant expression
 * that is never less. */
uint32_t pyedge_engine_size(const pyedge_engine_config *config);
#define PYEDGE_ENGINE_BYTES(channels, talkers, decoder_bytes) \
    (2560ul + 324ul * (channels) + 8260ul * (talkers) + PYEDGE_PAD8(decoder_bytes))

/* `memory` is aligned as uint64_t. The configuration is copied. */
pyedge_status pyedge_engine_init(pyedge_engine **engine, void *memory, size_t size,
                                 const pyedge_engine_config *config);

/* Starts decoding with a model's parameter block. `map` gives the EEG's channel, from 0, for each
 * of the model's, or is null if it takes them all. Both are read in place. PYEDGE_E_SHAPE says that
 * the model's talkers, channels or rate are not the engine's. On failure nothing changes. */
pyedge_status pyedge_engine_load(pyedge_engine *engine, const void *block, size_t size,
                                 const uint8_t *map);

typedef enum {
    PYEDGE_ENGINE_FLOOR = 0,      /* the lowest gain, in Q15 */
    PYEDGE_ENGINE_RAMP = 1,       /* the milliseconds in which a gain crosses its range */
    PYEDGE_ENGINE_HOLD = 2,       /* those for which the gains outlast the evidence, up to 60000 */
    PYEDGE_ENGINE_CEILING = 3,    /* the largest sample, from 1 to 32767 */
    PYEDGE_ENGINE_STEERING = 4,   /* PYEDGE_STEER_CONVERSATION, _PLAIN or _OFF */
    PYEDGE_ENGINE_GUARD = 5,      /* 1 to stop acoustic feedback, or 0 */
    PYEDGE_ENGINE_CHOICE = 6,     /* the wearer's: a talker from 1; PYEDGE_STEER_OFF, which also
                                     switches the guard off; or 0 to leave it to the EEG */
    PYEDGE_ENGINE_CALIBRATING = 7 /* 1 keeps the gains equal and counts every window, or 0 */
} pyedge_engine_setting;

/* It takes effect with the next block. A value out of range gets PYEDGE_E_RANGE. */
pyedge_status pyedge_engine_set(pyedge_engine *engine, pyedge_engine_setting setting,
                                uint32_t value);
bool pyedge_engine_allows(const pyedge_engine *engine, pyedge_engine_setting setting,
                          uint32_t value);
uint16_t pyedge_engine_get(const pyedge_engine *engine, pyedge_engine_setting setting);

/* ---- Sound: one of these for each block, as soon as it has come in ------ */

/* A microphone for each talker, interleaved, to their mix. */
void pyedge_engine_audio(pyedge_engine *engine, uint32_t ticks, const int16_t *talkers,
                         int16_t *mix);

/* A microphone at each ear to the steered room, both in pairs of left and right. */
void pyedge_engine_ears(pyedge_engine *engine, uint32_t ticks, const int16_t *ears,
                        int16_t *stereo);

/* As pyedge_engine_audio(), but it mixes the talkers as the left and the right ear get them. */
void pyedge_engine_binaural(pyedge_engine *engine, uint32_t ticks, const int16_t *talkers,
                            const int16_t *left, const int16_t *right, int16_t *stereo);

/* The samples by which the sound of those three trails their input. */
uint32_t pyedge_engine_delay(const pyedge_engine *engine);

/* For a hearing aid that mixes by itself: these take the talkers, or only each one's mean magnitude
 * in the block, and move the gains. Bit t of `speaking` says that talker t, from 0, is speaking by
 * your own voice activity detection. */
#define PYEDGE_SPEAKING_UNKNOWN 0xffu
void pyedge_engine_listen(pyedge_engine *engine, uint32_t ticks, const int16_t *talkers,
                          uint8_t speaking);
void pyedge_engine_levels(pyedge_engine *engine, uint32_t ticks, const int16_t *levels,
                          uint8_t speaking);

/* Each talker's gain at the end of the last block. The audio interrupt may call it too. */
void pyedge_engine_gains(const pyedge_engine *engine, uint16_t *gains_q15);

/* ---- EEG and results ---------------------------------------------------- */

#define PYEDGE_ENGINE_QUEUE 64u /* samples of EEG that may wait for the main loop */

/* One sample of every channel, within three quarters of a period of its conversion. `counts` is
 * null if the read went wrong. Bit n of `leads_off` says that channel n's electrode has come off.
 * Missed samples and missed blocks need no report, since the ticks show them. */
void pyedge_engine_eeg(pyedge_engine *engine, uint32_t ticks, const int32_t *counts,
                       uint32_t leads_off);

/* Decodes what has come in, until a window ends (true, with the result that now steers) or nothing
 * is left. Call it before the queue is full or 4096 samples of audio have passed, or there is a
 * gap. */
bool pyedge_engine_poll(pyedge_engine *engine, uint32_t now, pyedge_result *result);

/* Forgets the EEG's samples and clock, which makes the window under way a gap. Call it while the
 * converter is stopped. */
void pyedge_engine_restart(pyedge_engine *engine);

typedef struct {
    uint32_t eeg_millihertz;  /* the converter's rate by the ticks */
    uint32_t leads_off;       /* of the last sample, railed channels included */
    uint32_t limited_samples; /* turned down by the ceiling or the guard so far */
    uint8_t heard;            /* PYEDGE_HEARD_* for the ears, and otherwise who is speaking */
    bool ears, steering;      /* whether the input is the ears, and whether the EEG steers */
} pyedge_engine_status;

void pyedge_engine_describe(const pyedge_engine *engine, pyedge_engine_status *status);

/* ---- In place of some of its parts -------------------------------------- */

/* A row's mark. Any of the first four makes its window a gap. */
#define PYEDGE_ROW_EEG_LOST 0x01u
#define PYEDGE_ROW_AUDIO_LOST 0x02u
#define PYEDGE_ROW_DISTURBED 0x04u
#define PYEDGE_ROW_NOT_APART 0x08u /* the ears gave no talker, or the wearer spoke */
#define PYEDGE_ROW_GAP 0x0fu
#define PYEDGE_ROW_BRIDGED 0x10u  /* its EEG was lost, and is made up from the rows before */
#define PYEDGE_ROW_VOICES_SHIFT 8 /* from there it holds the voices at its time */

/* The VOICES of the last block: bit t says that talker t is speaking. */
#define PYEDGE_DOUBLE_TALK 0x10u      /* several speak at once, so that the EEG is evidence */
#define PYEDGE_NUMBERS_IN_DOUBT 0x20u /* PYEDGE_HEARD_RENUMBERED, at the ears */
uint8_t pyedge_engine_voices(const pyedge_engine *engine);

/* Your own clock and envelopes: takes a finished row, and is true when it ends a window. */
bool pyedge_engine_row(pyedge_engine *engine, const int32_t *row, uint16_t mark,
                       pyedge_result *result);

/* Your own pyedge_decoder, or null for none, in place of pyedge_engine_load(). */
pyedge_status pyedge_engine_attach(pyedge_engine *engine, pyedge_decoder *decoder,
                                   const uint8_t *map);

/* Any other decoder: fill in a window's index (0 starts afresh), flags and evidence. It is tracked
 * and steers as the engine's own would, and gets its probabilities. `voices` are those of `count`
 * moments of the window, or null for what the engine has heard since the last one. */
void pyedge_engine_evidence(pyedge_engine *engine, pyedge_result *result, const uint8_t *voices,
                            size_t count);

/* Your own tracker too: steers by a result's flags and probabilities as they are. */
void pyedge_engine_follow(pyedge_engine *engine, const pyedge_result *result);

/* Without a model, those two need the window's length and the arguments of pyedge_tracker_init().
 * By default a window lasts a second, with a chance of 0.001 of a switch. */
pyedge_status pyedge_engine_expect(pyedge_engine *engine, uint16_t window_ms,
                                   int32_t log_switch_q16, int32_t log_keep_q16);

#ifdef __cplusplus
}
#endif
#endif
