/* A cheap stand-in for the gammatone envelope, with no multiplication at the audio rate.
 *
 * The audio is summed down to about 8 kHz. Sums and differences of pairs (a Haar wavelet)
 * then split off four octaves, from about 4 kHz down to 250 Hz, each at half the rate of the
 * last. A band's magnitudes are averaged over a row, and only then raised to the power 0.6.
 *
 * Accumulator: 32 bits; a row's magnitudes sum to at most 2^15 times its 3000 samples and a few.
 * Output: below 2^23. Overflow: none. */
#include "kernels_samples.h"
#include "logmath.h"

#define POWER_Q15 19661                /* 0.6 */
#define LOG_UNIT_Q16 (7 * ONE_Q16 / 2) /* brings the loudest band to below 2^21 */
#define HIGHEST_SPLIT_HERTZ 11314u     /* 8 kHz times the root of two */
#define TREE 32u                       /* samples at 16 kHz behind one term of the lowest band */

/* A row ends with the sample that takes the phase to the audio rate or past it. */
INLINE void plan_row(pyedge_envelope *e)
{
    e->left = e->shortest_row;
    e->phase += e->left * e->row_millihertz;
    if (e->phase < e->audio_millihertz) {
        e->left++;
        e->phase += e->row_millihertz;
    }
    e->phase -= e->audio_millihertz;
}

pyedge_status pyedge_envelope_init(pyedge_envelope *envelope, uint32_t audio_hertz,
                                   uint32_t row_millihertz)
{
    if (audio_hertz < 8000u || audio_hertz > UINT32_C(96000) || row_millihertz < 32000u ||
        row_millihertz > audio_hertz * 250)
        return PYEDGE_E_RANGE;
    clear_bytes(envelope, sizeof *envelope);
    envelope->audio_millihertz = audio_hertz * 1000;
    envelope->row_millihertz = row_millihertz;
    while (audio_hertz >> envelope->skipped > HIGHEST_SPLIT_HERTZ)
        envelope->skipped++;
    envelope->shortest_row = (uint16_t)(envelope->audio_millihertz / row_millihertz);
    plan_row(envelope);
    return PYEDGE_OK;
}

/* A sum can take in this form of a magnitude with no branch. */
INLINE void add_magnitude(uint32_t *magnitudes, int32_t value)
{
    *magnitudes += fold(value) + ((uint32_t)value >> 31);
}

/* Adds the difference of two neighbours to a band's magnitudes, and hands their sum on. */
INLINE int32_t butterfly(uint32_t *magnitudes, int32_t earlier, int32_t later)
{
    add_magnitude(magnitudes, later - earlier);
    return earlier + later;
}

/* `place` counts the values of this band. Its trailing zeros say how many complete a pair. */
INLINE void split(pyedge_envelope *e, size_t band, int32_t value, unsigned place)
{
    UNROLL
    for (; band < PYEDGE_ENVELOPE_BANDS; band++, place >>= 1) {
        if (place & 1u) {
            e->held[band] = value;
            return;
        }
        value = butterfly(&e->magnitude[band], e->held[band], value);
    }
}

/* At 16 kHz, these pass 4, 8 and 16 samples through the highest bands, and return their sum. */
INLINE int32_t leaf(uint32_t *magnitudes, const int16_t *x)
{
    const int32_t earlier = add_pair(0, x), sum = add_pair(earlier, x + 2);

    add_magnitude(&magnitudes[0], sum - 2 * earlier);
    return sum;
}

INLINE int32_t twig(uint32_t *magnitudes, const int16_t *x)
{
    const int32_t earlier = leaf(magnitudes, x);
    return butterfly(&magnitudes[1], earlier, leaf(magnitudes, x + 4));
}

INLINE int32_t branch(uint32_t *magnitudes, const int16_t *x)
{
    const int32_t earlier = twig(magnitudes, x);
    return butterfly(&magnitudes[2], earlier, twig(magnitudes, x + 8));
}

/* Takes the samples behind one value of a band. */
INLINE int32_t take(uint32_t *magnitudes, const int16_t **audio, size_t band)
{
    const int16_t *const x = *audio;

    *audio += 2u << band;
    return band == 0   ? add_pair(0, x)
           : band == 1 ? leaf(magnitudes, x)
           : band == 2 ? twig(magnitudes, x)
                       : branch(magnitudes, x);
}

/* Audio at 16 kHz that at least completes the tree under way. Each bit of a place within a tree
 * says that a value is held, and so each bit of what is left over asks for one. */
OUT_OF_LINE void add_trees(pyedge_envelope *restrict e, const int16_t *x, size_t count,
                           unsigned place)
{
    const unsigned rest = (unsigned)((place + count) % TREE);
    const int16_t *const last = x + count - rest;

    for (; x != last; place = 0) {
        int32_t value = place & 1u ? e->sum + *x++ : take(e->magnitude, &x, 0);
        UNROLL
        for (size_t band = 0; band < PYEDGE_ENVELOPE_BANDS; band++) {
            const bool is_held = (place & 2u << band) != 0;
            const int32_t other = is_held ? e->held[band] : take(e->magnitude, &x, band);
            value = butterfly(&e->magnitude[band], other, value);
        }
    }
    UNROLL
    for (size_t band = PYEDGE_ENVELOPE_BANDS; band-- > 0;) {
        if (rest & 2u << band)
            e->held[band] = take(e->magnitude, &x, band);
    }
    e->sum = rest & 1u ? *x : 0;
}

/* Any audio at any rate: a term of the highest band at a time, and single samples at the ends. */
OUT_OF_LINE void add_any(pyedge_envelope *e, const int16_t *x, size_t count, unsigned place)
{
    const unsigned skipped = e->skipped, run = 1u << skipped;

    while (count > 0) {
        if ((place & (2 * run - 1)) == 0 && count >= 2 * run) {
            int32_t earlier = 0, later = 0;
            for (const int16_t *middle = x + run; x != middle; x++) {
                earlier += x[0];
                later += x[run];
            }
            x += run;
            count -= 2 * run;
            place += 2 * run;
            split(e, 1, butterfly(&e->magnitude[0], earlier, later), place >> skipped >> 1);
        } else {
            e->sum += *x++;
            count--;
            if ((++place & (run - 1)) == 0) {
                split(e, 0, e->sum, place >> skipped);
                e->sum = 0;
            }
        }
    }
}

void pyedge_envelope_add(pyedge_envelope *e, const int16_t *audio, size_t count)
{
    const unsigned place = (unsigned)e->opened + e->length;

    e->length = (uint16_t)((e->length + count) & 0xffffu);
    if (e->skipped == 1 && count >= TREE - place % TREE)
        add_trees(e, audio, count, place);
    else
        add_any(e, audio, count, place);
}

/* A band's mean, to the power 0.6. Each difference spans two values, so `samples` count half. The
 * mean's logarithm lies between -11 and 23, even if a row was far too long and its length wrapped.
 */
INLINE int32_t compress(pyedge_envelope *e, uint32_t magnitudes, uint32_t samples)
{
    if (RARELY(samples != e->samples)) {
        e->samples = samples;
        e->log_samples_q16 = pyedge_log_word_q16(samples > 0 ? samples / 2 : 1);
    }
    const int32_t log_mean = log_in_range_q16(magnitudes) - e->log_samples_q16;
    return exp_in_range_q16(2 * multiply_q16(log_mean, POWER_Q15) - LOG_UNIT_Q16);
}

/* A term belongs to the row in which it ends. A band too slow to have one keeps its last value. */
int32_t pyedge_envelope_close(pyedge_envelope *e)
{
    const uint32_t opened = e->opened, length = e->length;
    uint32_t whole_terms = 0u - (UINT32_C(2) << e->skipped);
    int32_t value = 0;

    UNROLL
    for (size_t band = 0; band < PYEDGE_ENVELOPE_BANDS; band++, whole_terms <<= 1) {
        const uint32_t samples = ((opened & ~whole_terms) + length) & whole_terms;
        if (RARELY(e->magnitude[band] == 0))
            e->compressed[band] = samples > 0 ? 0 : e->compressed[band];
        else
            e->compressed[band] = compress(e, e->magnitude[band], samples);
        e->magnitude[band] = 0;
        value += e->compressed[band];
    }
    e->opened = (uint8_t)((opened + length) & 0xffu); /* at most four skipped octaves, four bands */
    e->length = 0;
    CHECK_BITS(value, 24);
    return value;
}

bool pyedge_envelope_push(pyedge_envelope *e, const int16_t **audio, size_t *count, int32_t *value)
{
    const size_t taken = *count < e->left ? *count : e->left;
    const int16_t *const first = *audio;

    if (taken == 0)
        return false;
    *audio += taken;
    *count -= taken;
    e->left = (uint16_t)(e->left - taken);
    pyedge_envelope_add(e, first, taken);
    if (e->left > 0)
        return false;
    plan_row(e);
    *value = pyedge_envelope_close(e);
    return true;
}
