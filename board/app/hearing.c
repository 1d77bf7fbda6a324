#include "hearing.h"

#define PIECE 32u /* samples that are copied out of the ring at a time */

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

void pyedge_hearing_store(pyedge_hearing *h, uint32_t ticks, const int16_t *talkers, bool are_apart)
{
    uint32_t written = h->written;

    for (uint32_t i = 0; i < h->block; i++, written++)
        for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
            h->audio[t][written % PYEDGE_HEARING_SAMPLES] = *talkers++;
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
    return written -
           (uint32_t)(((uint64_t)(written_at - ticks) * h->audio_hertz + h->ticks_per_second / 2) /
                      h->ticks_per_second);
}

static void add_up_to(pyedge_hearing *h, uint32_t end)
{
    while (h->read != end) {
        /* The envelope stage is fastest on pieces that start at a multiple of 32 of its samples. */
        uint32_t count = PIECE - h->envelopes[0].count % PIECE;
        const uint32_t start = h->read % PYEDGE_HEARING_SAMPLES;
        if (count > end - h->read)
            count = end - h->read;
        if (count > PYEDGE_HEARING_SAMPLES - start)
            count = PYEDGE_HEARING_SAMPLES - start;
        for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++) {
            int16_t piece[PIECE];
            const volatile int16_t *stored = h->audio[t] + start;
            for (uint32_t i = 0; i < count; i++)
                piece[i] = stored[i];
            pyedge_envelope_add(&h->envelopes[t], piece, count);
        }
        h->read += count;
    }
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
