#include "audio_ring.h"
#include "logmath.h"

#define RUN 16u                      /* samples that are stored with no count between them */
#define POWER_Q15 19661              /* 0.6, as in the stage `envelope` */
#define LEVEL_UNIT_Q16 (2 * ONE_Q16) /* brings a level's envelope to the size of that stage's */

FOR_SIZE void pyedge_ring_init(pyedge_audio_ring *r, int16_t *entries,
                               const pyedge_engine_config *c)
{
    r->talkers = c->talkers;
    r->length = (uint16_t)ring_length(c);
    r->entries = entries;
    r->entry_samples = c->levels ? c->block : 1;
    r->audio_hertz = c->audio_hertz;
    r->ticks_per_second = c->ticks_per_second;
    r->block_ticks = (uint32_t)((uint64_t)c->ticks_per_second * c->block / c->audio_hertz);
    if (c->eeg_hertz == 0)
        return;
    r->row_entries = higher(c->audio_hertz / c->eeg_hertz / r->entry_samples, 1);
    for (size_t t = 0; t < c->talkers; t++)
        (void)pyedge_envelope_init(&r->envelopes[t], c->audio_hertz, 1000 * c->eeg_hertz);
}

INLINE size_t place_of(const pyedge_audio_ring *r, uint32_t entry)
{
    return (size_t)(entry & (r->length - 1u));
}

/* ---- Measuring a row, from `start` to `read` ---- */

static void measure_audio(pyedge_audio_ring *r, uint32_t start, int32_t *envelopes)
{
    const size_t first = place_of(r, start), count = (size_t)(r->read - start);
    const size_t piece = (size_t)lower(r->read - start, (uint32_t)(r->length - first));

    for (size_t t = 0; t < r->talkers; t++) {
        const int16_t *const audio = r->entries + t * r->length;
        pyedge_envelope_add(&r->envelopes[t], audio + first, piece);
        if (RARELY(piece < count))
            pyedge_envelope_add(&r->envelopes[t], audio, count - piece);
        envelopes[t] = pyedge_envelope_close(&r->envelopes[t]);
    }
}

/* A row that is shorter than a block takes that block's level. */
static void measure_levels(pyedge_audio_ring *r, uint32_t start, int32_t *envelopes)
{
    const uint32_t end = r->read, count = higher(end - start, 1);

    for (size_t t = 0; t < r->talkers; t++) {
        uint32_t sum = 0;
        for (uint32_t entry = end - count; entry != end; entry++)
            sum += magnitude(r->entries[t * r->length + place_of(r, entry)]);
        const int32_t log_mean_q16 = pyedge_log_word_q16(sum) - pyedge_log_word_q16(count);
        envelopes[t] =
            sum == 0 ? 0
                     : pyedge_exp_q16(2 * multiply_q16(log_mean_q16, POWER_Q15) - LEVEL_UNIT_Q16);
    }
}

/* ---- The interrupt ---- */

INLINE void store_one(pyedge_audio_ring *r, const int16_t *talkers)
{
    for (size_t t = 0; t < r->talkers; t++)
        r->entries[t * r->length + place_of(r, r->stored)] = talkers[t];
    r->stored++;
}

INLINE void store_pairs(const int16_t *pairs, int16_t *first, int16_t *second)
{
    UNROLL
    for (size_t i = 0; i < RUN; i++) {
        first[i] = pairs[2 * i];
        second[i] = pairs[2 * i + 1];
    }
}

void pyedge_ring_store(pyedge_audio_ring *r, const int16_t *talkers, size_t count)
{
    const size_t length = r->length;

    if (length != RING_SAMPLES)
        return;
    r->measure = measure_audio;
    if (r->talkers == 2 && (r->stored | count) % RUN == 0) {
        int16_t *const entries = r->entries;
        uint32_t stored = r->stored;
        for (; count > 0; count -= RUN, stored += RUN, talkers += 2 * RUN) {
            int16_t *const first = entries + (stored & (length - 1));
            store_pairs(talkers, first, first + length);
        }
        r->stored = stored;
    }
    for (; count > 0; count--, talkers += r->talkers)
        store_one(r, talkers);
}

void pyedge_ring_store_levels(pyedge_audio_ring *r, const int16_t *levels)
{
    if (r->length != RING_LEVELS)
        return;
    r->measure = measure_levels;
    store_one(r, levels);
}

/* An interrupt that is late by less than a block has lost nothing. It can be late but never early,
 * so lateness is believed only as far as a slow clock could explain it. */
INLINE uint32_t end_of_block(pyedge_audio_ring *r, uint32_t ticks)
{
    const uint32_t interval = ticks - r->written_at, drift = r->block_ticks / 32 + 1;

    if (interval <= r->block_ticks + drift || !r->started)
        return ticks;
    if (interval < 2 * (r->block_ticks - drift))
        return r->written_at + r->block_ticks + drift;
    r->broken_at = ticks;
    r->breaks++;
    return ticks;
}

void pyedge_ring_end_block(pyedge_audio_ring *r, uint32_t ticks, unsigned voices)
{
    if (RARELY(voices != r->voices_in)) {
        r->changed_at[r->changes_in % RING_CHANGES] = r->written;
        r->changed_to[r->changes_in % RING_CHANGES] = r->voices_in = (uint8_t)voices;
        FENCE();
        r->changes_in++;
    }
    FENCE();
    r->written_at = end_of_block(r, ticks);
    r->written = r->stored;
    r->started = true;
}

/* ---- The main loop ---- */

/* How many entries had arrived at a moment that the audio reaches. */
static uint32_t position_at(const pyedge_audio_ring *r, uint32_t ticks)
{
    uint32_t written, written_at;

    do { /* again if the interrupt came between the two */
        written = r->written;
        written_at = r->written_at;
    } while (written != r->written);

    /* A word usually holds this, and dividing two takes a small processor ten times as long. */
    const uint64_t scaled =
        (uint64_t)(written_at - ticks) * r->audio_hertz + r->ticks_per_second / 2;
    const uint32_t samples = scaled <= UINT32_MAX ? (uint32_t)scaled / r->ticks_per_second
                                                  : (uint32_t)(scaled / r->ticks_per_second);
    return written -
           (r->entry_samples == 1 ? samples : (samples + r->entry_samples / 2u) / r->entry_samples);
}

/* Working back across lost blocks gives the wrong sample, so every row that is still to be made
 * when a break is found is spoilt, up to the first that ends after it. */
static bool is_behind_a_break(pyedge_audio_ring *r, uint32_t ticks)
{
    const uint32_t breaks = r->breaks;

    if (breaks == r->breaks_seen)
        return false;
    if (r->broken_at - ticks > r->ticks_per_second)
        r->breaks_seen = breaks;
    return true;
}

/* Of the block that holds the entry before `end`. */
static unsigned voices_before(pyedge_audio_ring *r, uint32_t end)
{
    for (const uint32_t changes = r->changes_in; r->changes_out != changes; r->changes_out++) {
        FENCE();
        if (changes - r->changes_out > RING_CHANGES)
            r->changes_out = changes - RING_CHANGES;
        if (!is_after(end, r->changed_at[r->changes_out % RING_CHANGES]))
            break;
        r->voices_out = r->changed_to[r->changes_out % RING_CHANGES];
    }
    return r->voices_out;
}

/* The ring is read in place, and only afterwards is it known whether it was overwritten. */
unsigned pyedge_ring_close_row(pyedge_audio_ring *r, uint32_t ticks, int32_t *envelopes)
{
    if (!ring_reaches(r, ticks) || !r->measure)
        return PYEDGE_ROW_AUDIO_LOST;

    const uint32_t end = position_at(r, ticks);
    if (end - r->read > 2 * r->row_entries) /* the first row, or the first after a loss */
        r->read = end - r->row_entries;
    const uint32_t start = r->read;
    r->read = end;
    FENCE();
    r->measure(r, start, envelopes);
    FENCE();

    const unsigned voices = voices_before(r, end);
    const unsigned mark = voices % RING_NOT_APART << PYEDGE_ROW_VOICES_SHIFT;
    if (is_behind_a_break(r, ticks) || r->written - start > r->length)
        return mark | PYEDGE_ROW_AUDIO_LOST;
    return voices & RING_NOT_APART ? mark | PYEDGE_ROW_NOT_APART : mark;
}
