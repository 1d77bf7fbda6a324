/* pyedge: which talker is the listener attending to? From EEG, in integers.
 *
 * The core is freestanding C99 with no heap, no globals and no floating point.
 * Every build gives the same bits for the same input, however it is cut into
 * chunks. A decoder belongs to one thread or interrupt level at a time.
 *
 * This header has the decoder and the stages. pyedge_engine.h joins them into the whole device.
 *
 *     static uint64_t memory[PYEDGE_WORDS(STATE_BYTES)];
 *     pyedge_decoder *decoder;
 *     pyedge_result result;
 *
 *     if (pyedge_init(&decoder, memory, sizeof memory, block, block_size) != PYEDGE_OK)
 *         refuse();
 *     for (;;) {
 *         const int32_t *rows;
 *         size_t count = next_samples(&rows);
 *         while (pyedge_push(decoder, &rows, &count, &result))
 *             steer(result.probability_q15);
 *     }
 *
 * A ROW is one sample of every EEG channel (ADC counts), then one of every
 * talker's envelope, each a signed 24-bit value in an int32_t. Larger values
 * are safe but meaningless. A FRAME is what is left of `factor` rows after
 * decimation, and a WINDOW is the run of frames behind one result.
 *
 * A name that ends in _qN holds its value times 2^N. Logarithms are natural.
 */
#ifndef PYEDGE_H
#define PYEDGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A SPECIALISED build serves one shape of model, in less code and time and with the same bits.
 * For the whole build, either define PYEDGE_SHAPE as the eight arguments of PYEDGE_STATE_BYTES,
 * or define PYEDGE_SPECIALISED to take them from an export. */
#ifdef PYEDGE_SPECIALISED
#include "pyedge_shape.h"
#endif

/* The newest parameter block that this core reads; it reads every earlier one too.
 * Defining it as 1 for the whole build leaves out the code that only version 2 needs. */
#ifndef PYEDGE_PARAMS_VERSION
#define PYEDGE_PARAMS_VERSION 2
#endif

#define PYEDGE_MAX_CHANNELS 128
#define PYEDGE_MAX_TALKERS 4
#define PYEDGE_MAX_LAGS 64
#define PYEDGE_MAX_COMPONENTS 10
#define PYEDGE_MAX_TAPS 64
#define PYEDGE_MAX_SECTIONS 4
#define PYEDGE_MAX_FACTOR 1024
#define PYEDGE_MAX_WINDOW 4096

typedef enum {
    PYEDGE_OK = 0,
    PYEDGE_E_ALIGNMENT = 1, /* null, or not aligned as uint32_t (block) or uint64_t (memory) */
    PYEDGE_E_TRUNCATED = 2, /* the block is longer than the bytes given */
    PYEDGE_E_MAGIC = 3,     /* not a parameter block */
    PYEDGE_E_VERSION = 4,   /* a format that this core does not know */
    PYEDGE_E_CRC = 5,       /* damaged */
    PYEDGE_E_RANGE = 6,     /* a size or value outside its limits */
    PYEDGE_E_HEADROOM = 7,  /* some input could overflow these weights */
    PYEDGE_E_MEMORY = 8,    /* less memory than pyedge_state_size() */
    PYEDGE_E_SHAPE = 9,     /* not the shape that this build or this engine is made for */

    /* Why the wearable's firmware refuses a port; pyedge_wearable_explain() gives the rule. */
    PYEDGE_E_PORT_TICKS = 32,
    PYEDGE_E_PORT_CALLBACKS = 33,
    PYEDGE_E_PORT_CHANNELS = 34,
    PYEDGE_E_PORT_EEG_RATE = 35,
    PYEDGE_E_PORT_AUDIO_RATE = 36,
    PYEDGE_E_PORT_BLOCK = 37,
    PYEDGE_E_PORT_SEPARATOR = 38,
    PYEDGE_E_PORT_HOPS = 39,
    PYEDGE_E_PORT_FLASH = 40,
    PYEDGE_E_PORT_MICROPHONES = 41
} pyedge_status;

/* ---- Parameters -------------------------------------------------------- */

/* A validated view of a parameter block (docs/formats.md). The pointers lead
 * into the block and hold little-endian values. */
typedef struct {
    uint16_t factor; /* rows per frame */
    uint16_t window; /* frames per window */
    uint8_t channels, talkers, lags, components;
    uint8_t delay; /* frames by which results trail the sound */
    uint8_t taps;  /* length of the envelope filters; 0 for a plain delay */
    uint8_t sections;
    uint8_t max_bad; /* most bad channels with which a window still counts */
    bool weigh_activity;
    bool adapt;         /* envelopes are divided by their own recent level */
    bool uncentred;     /* correlations are about zero, and not about the window's means */
    bool allow_silence; /* a window counts while any talker is heard */
    const uint8_t *biquads_q14, *flat_limits, *noise_limits, *channel_shifts, *muscle_taps;
    const uint8_t *sum_shifts, *mix_q14, *envelope_taps_q16, *weights;
    uint32_t size, crc;
    uint32_t rate_millihertz; /* rows per 1000 s */
    int32_t gain_q16;         /* (mu_attended - mu_unattended) / sigma^2 */
    int32_t log_switch_q16;   /* ln p_switch */
    int32_t log_keep_q16;     /* ln(1 - talkers * p_switch) */
    uint32_t muscle_floor, rail_level;
    const uint8_t *hearing_q16; /* fast, slow, floor and loudness cost; null in version 1 */
} pyedge_params;

/* Validates the block at the start of `size` bytes. A block that passes is
 * safe on every input. On failure `params` holds nothing of use. */
pyedge_status pyedge_params_open(pyedge_params *params, const void *block, size_t size);

/* CRC-32 as in zlib. Start with 0; pass the last result to continue. */
uint32_t pyedge_crc32(uint32_t crc, const void *data, size_t size);

/* ---- Memory ------------------------------------------------------------ */

#define PYEDGE_PAD8(bytes) (((uint32_t)(bytes) + 7u) / 8u * 8u)
#define PYEDGE_WORDS(bytes) (PYEDGE_PAD8(bytes) / 8u)

/* Factors 1, 2, 4 and 8 decimate in 32 bits, all others in 64. */
#define PYEDGE_IS_NARROW(factor) ((factor) == 8 || (factor) == 4 || (factor) <= 2)
#define PYEDGE_DECIMATOR_BYTES(signals, factor) \
    PYEDGE_PAD8((uint32_t)(signals) * (PYEDGE_IS_NARROW(factor) ? 20u : 32u))

/* A specialised decoder keeps a frame's rows in place of the decimator's sums, at the factors
 * that have a loop for whole frames. So it needs no pyedge_gather(). */
#ifdef PYEDGE_SHAPE
#define PYEDGE_KEEPS_ROWS(factor) ((factor) == 4 || (factor) == 8 || (factor) == 16)
#else
#define PYEDGE_KEEPS_ROWS(factor) 0
#endif
#define PYEDGE_INPUT_BYTES(signals, factor) \
    (PYEDGE_KEEPS_ROWS(factor) ? (uint32_t)(signals) * (8u + 4u * (uint32_t)(factor)) \
                               : PYEDGE_DECIMATOR_BYTES(signals, factor))

#define PYEDGE_FIXED_BYTES(pointer_bytes) PYEDGE_PAD8(168u + 26u * (uint32_t)(pointer_bytes))

/* What pyedge_state_size() returns for a block of any version, as a constant expression. */
#define PYEDGE_STATE_BYTES(channels, talkers, lags, components, delay, taps, sections, factor) \
    (PYEDGE_FIXED_BYTES(sizeof(void *)) + PYEDGE_INPUT_BYTES((channels) + (talkers), factor) + \
     PYEDGE_PAD8(24ul * (components) * (1u + (talkers)) + 8ul * (0u + (channels) + (talkers)) + \
                 4ul * (components) * (((channels) + 15u) / 16u) * ((lags) + 1u) + \
                 4ul * (talkers) * (1u + (delay) + (taps)) + \
                 8ul * (0u + (components) + (talkers)) * ((sections) + 1u) + 8ul * (channels) + \
                 2u))

uint32_t pyedge_state_size(const pyedge_params *params);

/* ---- The decoder ------------------------------------------------------- */

/* Flags of a window. With any of PYEDGE_NO_EVIDENCE set, its correlations and
 * evidence are zero and the probabilities only drift towards equal. Under allow_silence
 * a silent talker's are zero, and PYEDGE_SILENT takes all talkers to be silent. */
#define PYEDGE_GAP 0x01u        /* pyedge_mark_gap() was called */
#define PYEDGE_SILENT 0x02u     /* a signal has no variance; or see pyedge_steer_judge() */
#define PYEDGE_ARTEFACT 0x04u   /* a channel in use clipped or was noisy, or a muscle burst */
#define PYEDGE_DEAD 0x08u       /* too many channels are bad or masked */
#define PYEDGE_MASKED 0x10u     /* decoded without some channels */
#define PYEDGE_SATURATED 0x20u  /* some value left its range, and was counted */
#define PYEDGE_RENUMBERED 0x40u /* by the engine: the talkers may have changed numbers */
#define PYEDGE_NO_EVIDENCE (PYEDGE_GAP | PYEDGE_SILENT | PYEDGE_ARTEFACT | PYEDGE_DEAD)

/* Flags of a channel, as of the last window. */
#define PYEDGE_CHANNEL_RAILED 0x01u
#define PYEDGE_CHANNEL_FLAT 0x02u
#define PYEDGE_CHANNEL_NOISY 0x04u
#define PYEDGE_CHANNEL_MASKED 0x08u

/* Entries past the model's talkers are zero. */
typedef struct {
    uint32_t index;                           /* windows before this one; wraps */
    int32_t evidence_q16[PYEDGE_MAX_TALKERS]; /* log-likelihood, up to a constant */
    int16_t correlation_q15[PYEDGE_MAX_TALKERS];
    uint16_t probability_q15[PYEDGE_MAX_TALKERS]; /* 32768 is certainty */
    uint16_t flags;
    uint8_t talker; /* the most probable, from 1; the lowest in a tie */
    uint8_t masked; /* channels left out of the next window */
} pyedge_result;

/* Since the last reset, modulo 2^32. */
typedef struct {
    uint32_t windows;
    uint32_t windows_without_evidence;
    uint32_t clipped_samples;    /* EEG frames beyond a channel's full scale */
    uint32_t filter_saturations; /* values clamped in the band-pass */
} pyedge_counters;

typedef struct pyedge_decoder pyedge_decoder;

/* Validates `block` and lays a decoder out in `memory`. The block is read in
 * place for as long as the decoder is used. On failure nothing is written, so
 * a decoder already in that memory carries on. */
pyedge_status pyedge_init(pyedge_decoder **decoder, void *memory, size_t memory_size,
                          const void *block, size_t block_size);

/* Forgets all input, as after pyedge_init(). */
void pyedge_reset(pyedge_decoder *decoder);

/* Consumes rows, advancing *rows and lowering *count, until a window ends
 * (true, with `result` filled) or the rows run out (false). The work per row
 * is bounded. Push whole frames, or else see pyedge_gather(). */
bool pyedge_push(pyedge_decoder *decoder, const int32_t **rows, size_t *count,
                 pyedge_result *result);

/* Lends the decoder room for one frame's rows, for as long as it is used. It then gathers rows
 * that come singly or in odd numbers, which costs little more than whole frames do. The bits are
 * the same. Resets the decoder; with PYEDGE_E_MEMORY, for too few values, it changes nothing. */
#define PYEDGE_GATHER_VALUES(channels, talkers, factor) \
    (((uint32_t)(channels) + (uint32_t)(talkers)) * (uint32_t)(factor))
pyedge_status pyedge_gather(pyedge_decoder *decoder, int32_t *room, size_t values);

/* Says that the window in progress holds made-up rows. Keep pushing one row per
 * lost row (repeat the last), so that time stays right. */
void pyedge_mark_gap(pyedge_decoder *decoder);

/* Call it after a result with PYEDGE_GAP. The edges of a gap can make a healthy channel look noisy,
 * and this takes back what was held against such channels, so that gaps do not mask them. */
void pyedge_forgive_channels(pyedge_decoder *decoder);

const pyedge_params *pyedge_get_params(const pyedge_decoder *decoder);
const pyedge_counters *pyedge_get_counters(const pyedge_decoder *decoder);

/* PYEDGE_CHANNEL_* flags of a channel, counted from 0; 0 if there is none such. */
uint8_t pyedge_channel_flags(const pyedge_decoder *decoder, size_t channel);

/* A result's fields in order, little-endian, as the link carries them. */
#define PYEDGE_RESULT_BYTES 40u
void pyedge_pack_result(const pyedge_result *result, uint8_t *bytes);

/* Decodes `windows` windows of a built-in signal, and returns the CRC-32 of their packed
 * results. Every sound build returns the same for the same block. `scratch` must hold at
 * least one row; a frame of them also exercises the fastest path. Resets the decoder, before and
 * after. */
uint32_t pyedge_self_test(pyedge_decoder *decoder, uint8_t windows, int32_t *scratch,
                          size_t values);

/* The latest frame at a point of the signal path, for verification. */
typedef enum {
    PYEDGE_TAP_DECIMATE = 0,    /* channels, then talkers */
    PYEDGE_TAP_DC = 1,          /* channels, after masking */
    PYEDGE_TAP_RECONSTRUCT = 2, /* components */
    PYEDGE_TAP_BANDPASS = 3,    /* talkers, then components */
    PYEDGE_TAP_ADAPT = 4        /* talkers; as decimated, if the block does not adapt */
} pyedge_tap;

/* Writes up to channels + talkers + components values, and returns how many. */
size_t pyedge_inspect(const pyedge_decoder *decoder, pyedge_tap tap, int32_t *values);

/* ---- The stages, one by one --------------------------------------------
 *
 * pyedge_push() is these, in order. Use any alone: with a decoder of your own
 * you need only pyedge_evidence() and the tracker. State passed as an array
 * starts as zeros. Arguments must lie within the PYEDGE_MAX_* limits. */

/* Decimate: third-order CIC, with a gain of factor^3 scaled by a power of two
 * into (32, 64]. The first two frames are its start-up. */
typedef struct {
    void *partial;
    uint32_t *carry;
    uint16_t factor, phase;
    uint8_t signals, up, down;
} pyedge_decimator;

/* `memory` is PYEDGE_DECIMATOR_BYTES(signals, factor), aligned to 8. */
void pyedge_decimator_init(pyedge_decimator *decimator, void *memory, uint8_t signals,
                           uint16_t factor);

/* Takes at most factor - phase rows. True when they complete `frame`. */
bool pyedge_decimate(pyedge_decimator *decimator, const int32_t *rows, size_t count,
                     int32_t *frame);

/* Adapt: one talker's decimated envelope over its own recent level, in Q24 and below 33.
 * A negative envelope counts as zero. Only for parameters with `adapt` set. */
typedef struct {
    int32_t fast, slow;
} pyedge_adaptation;

int32_t pyedge_adapt(const pyedge_params *params, pyedge_adaptation *means, int32_t envelope);

/* Remove DC: each channel, shifted down, less its last such value, in 16 bits.
 * A change that does not fit becomes 0 and sets bit 31 of the channel's
 * `activity`, to which the others add their magnitude (less one if negative).
 * `eeg` is aligned to 4. Returns how many did not fit. */
uint32_t pyedge_remove_dc(const int32_t *frame, int32_t *previous, const uint8_t *shifts,
                          size_t channels, int16_t *eeg, uint32_t *activity);

/* Muscle: finds bursts above the decimator's band, on one channel per frame. */
typedef struct {
    uint32_t sum, level, baseline;
    uint8_t channel;
    bool started;
} pyedge_muscle;

/* `phase` rows of this frame came before `rows`; count <= factor - phase. */
void pyedge_muscle_push(pyedge_muscle *muscle, const pyedge_params *params,
                        const uint8_t *channel_state, const int32_t *rows, size_t phase,
                        size_t count);
bool pyedge_muscle_finish(pyedge_muscle *muscle, const pyedge_params *params);

/* Quality: judges each channel by its `activity` (which it clears) and its
 * latest decimated `level`. Returns window flags and sets *masked. The low
 * four bits of each `channel_state` are its PYEDGE_CHANNEL_* flags. */
uint16_t pyedge_judge_channels(const pyedge_params *params, const int32_t *level,
                               uint32_t *activity, uint8_t *channel_state, uint8_t *masked);

/* Reconstruct: one component of the lagged decoder. `pending` has lags + 1
 * entries for each 16 channels, or part of 16. `eeg` is aligned to 4 and padded to an even length.
 */
int32_t pyedge_reconstruct(const pyedge_params *params, size_t component, const int16_t *eeg,
                           int32_t *pending);

/* Band-pass: the block's biquads, in place on one value of each of 1 to 14 signals.
 * `state` has 2 * (sections + 1) entries per signal. Values are clamped to 30 bits.
 * Returns how many times that happened. */
uint32_t pyedge_bandpass(const pyedge_params *params, int32_t *state, int32_t *values,
                         size_t signals);

/* Align: the band-passed envelopes, delayed and filtered to match one component.
 * `history` is a ring of delay + max(taps, 1) frames, each a value per talker. */
void pyedge_align(const pyedge_params *params, size_t component, const int32_t *history,
                  size_t oldest, int32_t *envelopes);

/* Pearson: running sums of one signal. In an array of them the first is the
 * reconstruction, with which each of the others is correlated. */
typedef struct {
    int64_t energy, cross;
    int32_t sum;
    uint8_t shift;
} pyedge_pearson;

#define PYEDGE_LOG_ZERO_Q16 (-(INT32_C(1) << 28))

/* One value per signal, at most PYEDGE_MAX_WINDOW times between finishes. */
void pyedge_pearson_push(pyedge_pearson *sums, size_t signals, int32_t first,
                         const int32_t *others);

/* Writes signals - 1 correlations and each signal's log variance, and clears the
 * sums. No variance gives PYEDGE_LOG_ZERO_Q16 and a correlation of 0. */
void pyedge_pearson_finish(pyedge_pearson *sums, size_t signals, uint16_t frames,
                           int16_t *correlation_q15, int32_t *log_variance_q16);

/* Activity: a talker's variance against its own recent past. */
typedef struct {
    int32_t log_level_q16;
    uint8_t windows;
} pyedge_activity;

/* Returns RMS over long-run RMS, at most 8, or 0 for a silent window. */
int32_t pyedge_activity_step(pyedge_activity *activity, int32_t log_variance_q16);

/* Emission: atanh(r), and gain * atanh(r) clamped to +-256 nats. */
int32_t pyedge_fisher_z_q16(int16_t correlation_q15);
int32_t pyedge_evidence(int16_t correlation_q15, int32_t gain_q16);

/* Tracker: the forward filter of a hidden Markov model whose states are talkers. */
typedef struct {
    int32_t log_probability_q16[PYEDGE_MAX_TALKERS];
    int32_t log_switch_q16, log_keep_q16;
    uint8_t talkers;
} pyedge_tracker;

/* log_switch is ln p, where p is the chance per window of moving to one given
 * other talker, and log_keep is ln(1 - talkers * p). Both lie in [-64, 0]. */
pyedge_status pyedge_tracker_init(pyedge_tracker *tracker, uint8_t talkers, int32_t log_switch_q16,
                                  int32_t log_keep_q16);

/* One window. Evidence is clamped to +-256 nats; all zeros is no evidence.
 * Returns the most probable talker, from 1. */
uint8_t pyedge_tracker_step(pyedge_tracker *tracker, const int32_t *evidence_q16,
                            uint16_t *probability_q15);

/* ---- Sound (optional: nothing above calls these) ------------------------ */

#define PYEDGE_ENVELOPE_BANDS 4

/* Envelope: a talker's 16-bit audio to the envelope column of the rows. Its members are the
 * stage's own. */
typedef struct {
    int32_t held[PYEDGE_ENVELOPE_BANDS];
    uint32_t magnitude[PYEDGE_ENVELOPE_BANDS];
    int32_t compressed[PYEDGE_ENVELOPE_BANDS];
    uint32_t audio_millihertz, row_millihertz, phase;
    uint16_t shortest_row, left; /* samples: of any row, and still due in this one */
    uint32_t samples;            /* behind the last band's mean */
    int32_t log_samples_q16;     /* kept, since the next is mostly the same */
    int32_t sum;
    uint16_t length; /* samples in this row so far */
    uint8_t opened;  /* and before it, modulo 256 */
    uint8_t skipped;
} pyedge_envelope;

/* Audio at 8 to 96 kHz; rows at 32 Hz to a quarter of the audio rate. */
pyedge_status pyedge_envelope_init(pyedge_envelope *envelope, uint32_t audio_hertz,
                                   uint32_t row_millihertz);

/* Consumes audio as pyedge_push() consumes rows; true when *value is ready. */
bool pyedge_envelope_push(pyedge_envelope *envelope, const int16_t **audio, size_t *count,
                          int32_t *value);

/* The same stage where another clock, such as the EEG's data-ready, says when a row ends: add
 * the row's audio in any pieces, 3000 samples at most, and then close it to get its value. */
void pyedge_envelope_add(pyedge_envelope *envelope, const int16_t *audio, size_t count);
int32_t pyedge_envelope_close(pyedge_envelope *envelope);

/* Gain: probabilities to talker gains that move at a limited rate. */
typedef struct {
    int32_t gain_q30[PYEDGE_MAX_TALKERS], target_q30[PYEDGE_MAX_TALKERS];
    int32_t step_q30;
    uint16_t floor_q15;
    uint8_t talkers;
} pyedge_gain;

/* No gain goes below the floor (at most 32768), and a move from 0 to 1 takes
 * ramp_samples (1 to 2^24). Gains start as for equal probabilities. */
pyedge_status pyedge_gain_init(pyedge_gain *gain, uint8_t talkers, uint16_t floor_q15,
                               uint32_t ramp_samples);

/* Aims each gain at floor + (1 - floor) * probability. */
void pyedge_gain_steer(pyedge_gain *gain, const uint16_t *probability_q15);

/* Mixes `count` samples of interleaved talkers. Returns how many were clipped. */
size_t pyedge_gain_mix(pyedge_gain *gain, const int16_t *talkers, size_t count, int16_t *mix);

/* The same mix before it is clipped to 16 bits, for a limiter to work on. */
void pyedge_gain_mix_wide(pyedge_gain *gain, const int16_t *talkers, size_t count, int32_t *mix);

/* Lets the gains move for `count` samples without mixing, and writes where they then stand. */
void pyedge_gain_advance(pyedge_gain *gain, uint16_t count, uint16_t *gain_q15);

/* ---- Two talkers from two microphones (optional too) -------------------- */

#define PYEDGE_SEPARATE_HERTZ 16000u
#define PYEDGE_SEPARATE_HOP 32u   /* samples of each microphone per call */
#define PYEDGE_SEPARATE_DELAY 32u /* samples by which the talkers and the mix trail the input */
#define PYEDGE_SEPARATE_BINS (PYEDGE_SEPARATE_HOP + 1u)

/* What pyedge_separate() hears. Talker 1 is the one further left. A talker may be several people
 * who take turns on one side. */
#define PYEDGE_HEARD_TALKER_1 0x01u /* is speaking */
#define PYEDGE_HEARD_TALKER_2 0x02u
#define PYEDGE_HEARD_WEARER 0x04u /* is speaking, and both talkers are muted meanwhile */
#define PYEDGE_HEARD_APART 0x08u  /* two talkers are told apart, however faintly */
#define PYEDGE_HEARD_ALONE 0x10u  /* one talker has all the sound, and the other is silent */
#define PYEDGE_HEARD_RENUMBERED \
    0x20u                           /* the talkers may have changed numbers in the last second \
                                     */
#define PYEDGE_HEARD_INVERTED 0x40u /* the microphones' polarities differ, which is allowed for */
#define PYEDGE_HEARD_USABLE (PYEDGE_HEARD_APART | PYEDGE_HEARD_ALONE) /* either of them */

/* A talker's PLACE is their interaural time difference (ITD): how many samples earlier the right
 * microphone hears them than the left. Talkers who each have a microphone to themselves are at
 * -PYEDGE_PLACE_CLOSE and PYEDGE_PLACE_CLOSE. */
#define PYEDGE_PLACE_MOST 14
#define PYEDGE_PLACE_CLOSE 20
#define PYEDGE_PLACES (2 * PYEDGE_PLACE_MOST + 1)
#define PYEDGE_LOCATE_BINS 12u
#define PYEDGE_MASK_BINS 25u /* up to 6 kHz; the bins above go with the last */

/* All that is decided about the room, anew every 16 ms. */
typedef struct {
    uint8_t heard;       /* PYEDGE_HEARD_* */
    uint8_t known;       /* talkers who have a place */
    int8_t place[2];     /* rising */
    uint8_t clear;       /* the talker, from 1, whose voice stood out just now; or 0 */
    uint8_t voices;      /* PYEDGE_HEARD_TALKER_* for this look alone, without bridging pauses */
    bool clean;          /* neither microphone hears the other's talker */
    uint8_t pair_q7;     /* how surely there are two talkers, from 0 to 128 */
    uint8_t lone;        /* the talker, from 0, who has the sound if there are not */
    uint8_t depth_q7[2]; /* how much of the steering towards each talker is carried out */
    uint8_t third_q7;    /* how surely music or noise is a source of its own */
    int8_t boundary;     /* the last place on talker 1's side */
} pyedge_scene;

typedef struct {
    pyedge_scene scene;
    int8_t place[2];
    bool is_inverted;
    uint8_t voiced, lopsided, wearer_left, renumbered_left, clear_left[2], speaking_left[2];
    uint16_t clean_left;
    int32_t loudest_q16, in_phase_q20;
    int32_t sightings[2], peak_q16[2], closeness_q8[2], usual_place_q8[2];
    int32_t votes[PYEDGE_PLACES], scores[PYEDGE_PLACES - 1];
} pyedge_locator;

typedef struct {
    bool started;
    int32_t transient_q8;
    int32_t last_q16[PYEDGE_MASK_BINS], recent_q16[PYEDGE_MASK_BINS], floor_q16[PYEDGE_MASK_BINS];
} pyedge_onsets;

typedef struct {
    uint8_t next;
    int16_t contrast_q12[PYEDGE_MASK_BINS][3];
    int16_t mean_q14[2][PYEDGE_MASK_BINS][3], unit_q12[2][PYEDGE_MASK_BINS][3];
} pyedge_templates;
typedef pyedge_templates pyedge_signatures; /* as it was first released */

typedef struct {
    uint8_t next;
    int32_t loud_q8, peak_q16;
    int16_t distinct_q12[PYEDGE_MASK_BINS];
    int16_t mean_q14[PYEDGE_MASK_BINS][3], contrast_q12[2][PYEDGE_MASK_BINS][3];
} pyedge_background;

typedef struct {
    uint8_t scale;
    bool has_third;
    int32_t pair_q10, third_q10;
    int16_t shares_q10[2][PYEDGE_SEPARATE_BINS]; /* talker 1's, and a third source's */
    int32_t covariance[PYEDGE_MASK_BINS][4], lasting_q12[2][2 + PYEDGE_MASK_BINS + 2];
} pyedge_mask;

typedef struct {
    int32_t re, im;
} pyedge_complex;

/* About 6 KiB. `locator.scene` may be read; the rest is the stage's own. */
typedef struct {
    pyedge_locator locator;
    uint8_t hops, last_bits, bits;
    int32_t level_q16, floor_q16, gate_q10, depth_q10[2], cut_q10, offset_q10[2];
    pyedge_complex centred[2 * PYEDGE_SEPARATE_HOP], work[2 * PYEDGE_SEPARATE_HOP];
    pyedge_complex spectrum[2 * PYEDGE_SEPARATE_HOP];
    pyedge_complex images[3][PYEDGE_SEPARATE_HOP], tails[2][PYEDGE_SEPARATE_HOP];
    int16_t ears[2][2 * PYEDGE_SEPARATE_HOP];
    pyedge_mask mask;
    pyedge_onsets onsets;
    pyedge_templates templates;
    pyedge_background background;
} pyedge_separator;

void pyedge_separator_init(pyedge_separator *separator);

/* Takes one hop of left and right samples in pairs, at 16 kHz, and writes as many pairs of talker
 * 1 and talker 2 for the envelope stage. Returns PYEDGE_HEARD_* flags. Call pyedge_mark_gap() for
 * every row whose sound is not PYEDGE_HEARD_USABLE. `talkers` may be `ears`. */
uint8_t pyedge_separate(pyedge_separator *separator, const int16_t *ears, int16_t *talkers);

/* Writes that hop's left and right sound. Call it once after each pyedge_separate(), or never.
 * Only the ratio of the two gains counts: one talker passes unchanged, and the other is turned
 * down, alike at both ears, and the less the more doubtful the scene is. The gains are reached at
 * the end of the hop. With equal gains, or with talkers who are not apart, the output is the input
 * bit for bit. */
void pyedge_separate_mix(pyedge_separator *separator, const uint16_t *gain_q15, int16_t *stereo);

/* ---- Steering a conversation (optional too) ----------------------------- */

/* The values of `rule`. A talker's number, from 1, holds that talker whoever speaks. */
#define PYEDGE_STEER_CONVERSATION 0u /* the EEG decides only between talkers who speak at once */
#define PYEDGE_STEER_PLAIN 0x10u     /* it decides whoever speaks */
#define PYEDGE_STEER_OFF 0xffu       /* the gains are equal */

#define PYEDGE_STEER_FLOOR_Q15 \
    8231u /* -12 dB leaves an ignored talker audible enough to turn to \
           */
#define PYEDGE_STEER_RAMP_MS 500u
#define PYEDGE_STEER_SHORTEST_RAMP_MS 20u
#define PYEDGE_STEER_LONGEST_RAMP_MS 10000u
#define PYEDGE_STEER_HOLD_MS 4000u
#define PYEDGE_VOICE_LOWS 4u
#define PYEDGE_HABITS 3u

typedef struct {
    uint32_t level, recent, lows[PYEDGE_VOICE_LOWS];
    int16_t last;
    uint8_t run;
} pyedge_microphone;

typedef struct {
    uint8_t stride, skip, ticks;
    pyedge_microphone microphones[PYEDGE_MAX_TALKERS];
} pyedge_voices;

/* The functions that take sound may interrupt those that take results, on the same processor. The
 * sound needs nothing of the results: when they stop coming, the gains return to equal. */
typedef struct {
    volatile uint8_t rule;     /* may be written at any time */
    volatile uint8_t speaking; /* may be read: bit t is talker t, from 0 */

    /* The rest is the stage's own. These are written with the sound, */
    volatile uint8_t double_talk;
    uint8_t hops, since_contest, age[PYEDGE_MAX_TALKERS], quiet[PYEDGE_MAX_TALKERS];
    uint16_t samples, least_q15;
    uint32_t audio_hertz, hold_samples;
    int32_t step_q30, turn_step_q30;
    volatile uint32_t ticks, contested_ticks, samples_left, orders_seen;
    pyedge_gain gain;
    pyedge_voices voices;

    /* and these with the results. */
    volatile uint16_t belief_q15[PYEDGE_MAX_TALKERS];
    volatile uint32_t order_samples, orders;
    uint32_t ticks_judged, contested_judged;
    uint8_t trust, lull;
    pyedge_tracker trackers[PYEDGE_HABITS], habits;
} pyedge_steer;

/* For 2 to 4 talkers at 8 to 96 kHz, in a conversation and with the settings above. */
pyedge_status pyedge_steer_init(pyedge_steer *steer, uint8_t talkers, uint32_t audio_hertz);

/* The lowest gain; the time that a gain takes to cross its range; and how long a belief outlasts
 * the next result that is due. Call it where the sound is taken, or before any is. */
pyedge_status pyedge_steer_set(pyedge_steer *steer, uint16_t floor_q15, uint16_t ramp_ms,
                               uint16_t hold_ms);

/* With a microphone for each talker: hears who speaks in `count` interleaved samples, and mixes
 * them for the limiter. Pieces of any size give the same bits. */
void pyedge_steer_mix(pyedge_steer *steer, const int16_t *talkers, size_t count, int32_t *mix);

/* With the ears instead, after each pyedge_separate(): writes the gains for pyedge_separate_mix().
 */
void pyedge_steer_hop(pyedge_steer *steer, const pyedge_scene *scene, uint16_t *gain_q15);

/* Give it every result as it comes. Unless talkers spoke at once for a quarter of the time since
 * the last, it takes the evidence out and sets PYEDGE_SILENT. It then puts in the probabilities of
 * trackers of its own, which are the decoder's until that first happens. */
void pyedge_steer_judge(pyedge_steer *steer, const pyedge_params *params, pyedge_result *result);

/* Steers by a result's probabilities, unless a fault took its evidence. */
void pyedge_steer_follow(pyedge_steer *steer, const pyedge_params *params,
                         const pyedge_result *result);

/* Gives up the belief now. */
void pyedge_steer_let_go(pyedge_steer *steer);

#define PYEDGE_LIMITER_SPAN 16u                         /* samples in one straight ramp of gain */
#define PYEDGE_LIMITER_DELAY (2u * PYEDGE_LIMITER_SPAN) /* samples */

/* Stops acoustic feedback, and lets sound from outside pass. The limiter runs it. */
typedef struct {
    /* May be written at any time: the lowest gain for a sound from outside; 32768 for no guard. */
    volatile uint16_t floor_q15;

    uint16_t clipping;   /* the least peak that a microphone which clips brings about */
    uint16_t gain_q15;   /* the highest that it allows */
    uint16_t ceiling;    /* for the sake of which the gain may fall further, */
    uint16_t lowest_q15; /* but not below this */
    uint16_t proven_q15; /* below the floor, at which a howl was proven to stop */
    uint16_t memory;     /* ticks for which `howls` and `passing` still hold */
    uint8_t state, ticks, hole, gaps, howls;
    bool is_clipped;
    uint32_t top, low; /* peaks of the sound since its last dip */
    uint32_t passing;  /* the peak up to which sound is known to come from outside */
    uint32_t syllable_q8;
} pyedge_guard;

/* Keeps the sound under a ceiling, and applies the guard's gain. */
typedef struct {
    volatile uint16_t ceiling; /* may be written at any time, from 1 to 32767 */
    uint32_t limited;          /* may be read: samples that were turned down */

    uint8_t place, spans, spans_per_tick;
    uint16_t asked_q15;             /* by the guard, */
    uint16_t least_q15;             /* which below this must wait for steering to give way */
    int32_t fitting_q15, guard_q15; /* the gains for the ceiling and for the guard */
    int32_t gain_q19, step_q19, release_q15;
    uint32_t peak, earlier_peak; /* of the span that is coming in, and of the one before */
    uint32_t tick_peak;
    uint32_t idle_from; /* the lowest ceiling under which the next span is only delayed */
    int32_t delayed[PYEDGE_LIMITER_DELAY];
    pyedge_guard guard;
} pyedge_limiter;

/* For 8 to 96 kHz, with the ceiling at full scale. */
pyedge_status pyedge_limiter_init(pyedge_limiter *limiter, uint32_t audio_hertz);

/* Takes samples up to 2^17 in magnitude, and gives them back PYEDGE_LIMITER_DELAY later. */
void pyedge_limiter_run(pyedge_limiter *limiter, const int32_t *mix, size_t count, int16_t *out);

/* The same for a left and a right mix, alike at both ears, into pairs of samples. `right_delayed`
 * is room for PYEDGE_LIMITER_DELAY samples, which start as zeros. */
void pyedge_limiter_run_pair(pyedge_limiter *limiter, int32_t *right_delayed, const int32_t *left,
                             const int32_t *right, size_t count, int16_t *stereo);

/* With the ears instead: limits pyedge_separate_mix()'s hop in place, alike at both ears. It adds
 * no delay, since it looks ahead in the hop of `ears` that pyedge_separate() has just taken. */
void pyedge_limiter_hop(pyedge_limiter *limiter, const int16_t *ears, int16_t *stereo);

#ifdef __cplusplus
}
#endif
#endif
