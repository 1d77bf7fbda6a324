/* The talkers' recent audio, from which the envelopes are cut when the EEG was sampled.
 *
 * The audio interrupt only stores its block, with the tick at which the block ended. The main
 * loop works back from the latest such tick to the sample at which a row ends. Every row is
 * placed afresh in this way, so the two clocks cannot drift apart.
 *
 * An ENTRY of the ring is a sample, or where only levels come in, a block's level. */
#ifndef PYEDGE_AUDIO_RING_H
#define PYEDGE_AUDIO_RING_H

#include "arith.h"
#include "pyedge_engine.h"

#define RING_SAMPLES 4096u /* 256 ms at 16 kHz */
#define RING_LEVELS 512u
#define RING_CHANGES 32u     /* of the voices, which come once in 128 samples at most */
#define RING_NOT_APART 0x80u /* beside a block's voices */

typedef struct pyedge_audio_ring pyedge_audio_ring;

struct pyedge_audio_ring {
    uint8_t talkers;
    volatile bool started;
    uint8_t voices_in, voices_out; /* of the last block, and of the last row */
    uint16_t length;               /* entries: a power of two, or 0 for no ring */
    uint16_t entry_samples;
    int16_t *entries; /* [talkers][length] */
    uint32_t audio_hertz, ticks_per_second, block_ticks, row_entries;

    /* The interrupt writes these. It also says how a row is measured, so that a build links only
     * the way that it uses. That stays null while the sound is not of the configured kind. */
    void (*volatile measure)(pyedge_audio_ring *ring, uint32_t start, int32_t *envelopes);
    uint32_t stored;
    volatile uint32_t written, written_at; /* entries of whole blocks, and the tick of the last */
    volatile uint32_t breaks, broken_at;
    volatile uint32_t changes_in;

    /* The main loop writes these. */
    uint32_t read, breaks_seen, changes_out;

    uint32_t changed_at[RING_CHANGES]; /* the first entry with other voices */
    uint8_t changed_to[RING_CHANGES];
    pyedge_envelope envelopes[PYEDGE_MAX_TALKERS];
};

INLINE uint32_t ring_length(const pyedge_engine_config *config)
{
    return config->eeg_hertz == 0 ? 0 : config->levels ? RING_LEVELS : RING_SAMPLES;
}

/* The ring and its `entries` start as zeros, and the configuration is within its limits. */
void pyedge_ring_init(pyedge_audio_ring *ring, int16_t *entries,
                      const pyedge_engine_config *config);

/* For the interrupt: a block's interleaved talkers in any pieces, or its levels; and its end. */
void pyedge_ring_store(pyedge_audio_ring *ring, const int16_t *talkers, size_t count);
void pyedge_ring_store_levels(pyedge_audio_ring *ring, const int16_t *levels);
void pyedge_ring_end_block(pyedge_audio_ring *ring, uint32_t ticks, unsigned voices);

/* Whether the audio up to this moment has arrived. Audio that stopped long ago would seem to lie
 * ahead, once the ticks had wrapped. */
INLINE bool ring_reaches(const pyedge_audio_ring *ring, uint32_t ticks)
{
    return ring->started && ring->written_at - ticks < ring->ticks_per_second;
}

/* Ends a row at this moment, writes each talker's envelope, and returns the row's mark. The audio
 * is lost if any of it is missing or out of place. */
unsigned pyedge_ring_close_row(pyedge_audio_ring *ring, uint32_t ticks, int32_t *envelopes);

#endif
