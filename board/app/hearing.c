#include "hearing.h"
#include "pyedge_compiler.h"

#define RUN 16u /* samples that are stored with no count between them */

void pyedge_hearing_init(pyedge_hearing *h, uint32_t audio_hertz, uint32_t block,
                         uint32_t eeg_hertz, uint32_t ticks_per_second)
{
    for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
        (void)pyedge_envelope_init(&h->envelopes[t], audio_hertz, 1000 * eeg_hertz);
    h->audio_hertz = audio_hertz;
    h->ticks_per_second = ticks_per_second;
    h->block = block;
    h->apart_since = 0u - PYEDGE_HEARING_SAMPLES;
    h->row_samples = audio_hertz / eeg_hertz;
    h->block_ticks = (uint32_t)((uint64_t)ticks_per_second * block / audio_hertz);
}

/* An interrupt that is late by less than a block has lost nothing. It can be late but never early,
 * so lateness is believed only as far as a slow clock could explain it. */
static uint32_t end_of_block(pyedge_hearing *h, uint32_t ticks)
{
    const uint32_t interval = ticks - h->written_at, drift = h->block_ticks / 32 + 1;

    if (!h->started || interval <= h->block_ticks + drift)
        return ticks;
    if (interval < 2 * (h->block_ticks - drift))
        return h->written_at + h->block_ticks + drift;
    h->broken_at = ticks;
    h->breaks++;
    return ticks;
}

/* How many of the samples from `start` to `end` come before the ring wraps. */
static uint32_t in_one_piece(uint32_t start, uint32_t end)
{
    const uint32_t room = PYEDGE_HEARING_SAMPLES - start % PYEDGE_HEARING_SAMPLES;
    return end - start < room ? end - start : room;
}

static inline void part(const int16_t *pairs, size_t count, int16_t *first, int16_t *second)
{
    PYEDGE_UNROLL
    for (size_t i = 0; i < count; i++) {
        first[i] = pairs[2 * i];
        second[i] = pairs[2 * i + 1];
    }
}

void pyedge_hearing_store(pyedge_hearing *h, uint32_t ticks, const int16_t *talkers, bool are_apart)
{
    uint32_t written = h->written;

    for (uint32_t left = h->block, count; left > 0; left -= count, written += count) {
        const uint32_t at = written % PYEDGE_HEARING_SAMPLES;

        count = in_one_piece(written, written + left) >= RUN ? RUN : 1;
        if (count == RUN)
            part(talkers, RUN, h->audio[0] + at, h->audio[1] + at);
        else
            part(talkers, 1, h->audio[0] + at, h->audio[1] + at);
        talkers += PYEDGE_WEARABLE_TALKERS * count;
    }
    PYEDGE_FENCE();
    if (!are_apart)
        h->apart_since = written;
    else if (written - h->apart_since > PYEDGE_HEARING_SAMPLES) /* before it can wrap */
        h->apart_since = written - PYEDGE_HEARING_SAMPLES;
    h->written_at = end_of_block(h, ticks);
    h->written = written;
    h->started = true;
}

bool pyedge_hearing_reaches(const pyedge_hearing *h, uint32_t ticks)
{
    /* Audio that stopped long ago would seem to lie ahead, once the ticks had wrapped. */
    return h->started && h->written_at - ticks < h->ticks_per_second;
}

/* How many samples had arrived at a moment that the audio reaches. */
static uint32_t position_at(const pyedge_hearing *h, uint32_t ticks)
{
    uint32_t written, written_at;

    do { /* again if the interrupt came between the two */
        written = h->written;
        written_at = h->written_at;
    } while (written != h->written);

    /* A word usually holds this, and dividing two takes a small processor ten times as long. */
    const uint64_t scaled =
        (uint64_t)(written_at - ticks) * h->audio_hertz + h->ticks_per_second / 2;
    return written - (scaled <= UINT32_MAX ? (uint32_t)scaled / h->ticks_per_second
                                           : (uint32_t)(scaled / h->ticks_per_second));
}

/* The ring is read in place. The caller finds out afterwards whether it was overwritten. */
static void add_up_to(pyedge_hearing *h, uint32_t end)
{
    PYEDGE_FENCE();
    while (h->read != end) {
        const uint32_t count = in_one_piece(h->read, end);
        for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
            pyedge_envelope_add(&h->envelopes[t], h->audio[t] + h->read % PYEDGE_HEARING_SAMPLES,
                                count);
        h->read += count;
    }
    PYEDGE_FENCE();
}

/* Working back across lost blocks gives the wrong sample, so every row that is still to be made
 * when a break is found is spoilt, up to the first that ends after it. */
static bool is_behind_a_break(pyedge_hearing *h, uint32_t ticks)
{
    const uint32_t breaks = h->breaks;

    if (breaks == h->breaks_seen)
        return false;
    if (h->broken_at - ticks > h->ticks_per_second)
        h->breaks_seen = breaks;
    return true;
}

pyedge_hearing_row pyedge_hearing_close_row(pyedge_hearing *h, uint32_t ticks, int32_t *envelopes)
{
    if (!pyedge_hearing_reaches(h, ticks))
        return PYEDGE_HEARING_LOST;

    const uint32_t end = position_at(h, ticks);
    if (end - h->read > 2 * h->row_samples) /* the first row, or the first after a loss */
        h->read = end - h->row_samples;
    const uint32_t start = h->read;
    add_up_to(h, end);

    const bool overwritten = h->written - start > PYEDGE_HEARING_SAMPLES;
    pyedge_hearing_row row = PYEDGE_HEARING_GOOD;
    if (is_behind_a_break(h, ticks) || overwritten)
        row = PYEDGE_HEARING_LOST;
    else if (start - h->apart_since > PYEDGE_HEARING_SAMPLES)
        row = PYEDGE_HEARING_NOT_APART;
    for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++) {
        const int32_t value = pyedge_envelope_close(&h->envelopes[t]);
        if (row == PYEDGE_HEARING_GOOD)
            envelopes[t] = value;
    }
    return row;
}
