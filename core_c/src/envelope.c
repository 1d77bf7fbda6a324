/* A cheap stand-in for the gammatone envelope, with no multiplication at the audio rate.
 *
 * The audio is summed down to about 8 kHz. Sums and differences of pairs (a Haar wavelet)
 * then split off four octaves, from about 4 kHz down to 250 Hz, each at half the rate of the
 * last. A band's magnitudes are averaged over a row, and only then raised to the power 0.6.
 *
 * Accumulator: 32 bits; a row's magnitudes sum to at most 2^15 times its 3000 samples and a few.
 * Output: below 2^23. Overflow: none. */
#include "kernels.h"
#include "logmath.h"

#define POWER_Q15 19661                /* 0.6 */
#define LOG_UNIT_Q16 (7 * ONE_Q16 / 2) /* brings the loudest band to below 2^21 */
#define HIGHEST_SPLIT_HERTZ 11314u     /* 8 kHz times the root of two */
#define BRANCH 8u                      /* samples at 16 kHz behind one term of the second band */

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

/* Adds the difference of two neighbours to a band's magnitudes, and hands their sum on. */
INLINE int32_t butterfly(uint32_t *magnitudes, int32_t earlier, int32_t later)
{
    *magnitudes += magnitude(later - earlier);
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
        e->terms[band]++;
    }
}

/* Four samples at 16 kHz through the highest band. */
INLINE int32_t leaf(uint32_t *highest, const int16_t *x)
{
#ifdef KERNELS_DSP /* which adds the halves of a word, as their products with two ones */
    const int32_t earlier = __smuad(load_two(x), 0x10001);
    const int32_t sum = __smlad(load_two(x + 2), 0x10001, earlier);
    *highest += magnitude(sum - 2 * earlier);
    return sum;
#else
    return butterfly(highest, (int32_t)x[0] + x[1], (int32_t)x[2] + x[3]);
#endif
}

/* Whole branches at 16 kHz, which pass the two highest bands with no value held. */
OUT_OF_LINE void add_branches(pyedge_envelope *e, const int16_t *x, size_t branches)
{
    const unsigned first = e->count / BRANCH, last = first + (unsigned)branches;
    uint32_t highest = e->magnitude[0], second = e->magnitude[1];

    for (unsigned place = first; place != last; place++, x += BRANCH) {
        const int32_t earlier = leaf(&highest, x);
        const int32_t sum = butterfly(&second, earlier, leaf(&highest, x + 4));
        if (place % 2 == 0)
            e->held[2] = sum;
        else if (place % 4 == 1)
            e->held[3] = butterfly(&e->magnitude[2], e->held[2], sum);
        else
            (void)butterfly(&e->magnitude[3], e->held[3],
                            butterfly(&e->magnitude[2], e->held[2], sum));
    }
    e->magnitude[0] = highest;
    e->magnitude[1] = second;
    UNROLL
    for (size_t band = 0; band < PYEDGE_ENVELOPE_BANDS; band++)
        e->terms[band] = (uint16_t)(e->terms[band] + (2 * last >> band) - (2 * first >> band));
    e->count = (uint8_t)(BRANCH * last & 0xffu);
}

/* Any audio at any rate: a term of the highest band at a time, and single samples at the ends. */
OUT_OF_LINE void add_any(pyedge_envelope *e, const int16_t *x, size_t count)
{
    const unsigned skipped = e->skipped, run = 1u << skipped;
    unsigned place = e->count;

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
            e->terms[0]++;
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
    e->count = (uint8_t)(place & 0xffu); /* at most four skipped octaves and four bands */
}

void pyedge_envelope_add(pyedge_envelope *e, const int16_t *audio, size_t count)
{
    const size_t lead = (0u - e->count) % BRANCH;

    if (e->skipped == 1 && count >= lead + BRANCH) {
        if (lead > 0)
            add_any(e, audio, lead);
        const size_t branches = (count - lead) / BRANCH;
        add_branches(e, audio + lead, branches);
        audio += lead + BRANCH * branches;
        count = (count - lead) % BRANCH;
    }
    if (count > 0)
        add_any(e, audio, count);
}

/* A band too slow to have a value in this row keeps its last. */
int32_t pyedge_envelope_close(pyedge_envelope *e)
{
    int32_t value = 0;

    UNROLL
    for (size_t band = 0; band < PYEDGE_ENVELOPE_BANDS; band++) {
        if (e->terms[band] > 0) {
            const uint32_t samples = (uint32_t)e->terms[band] << band << e->skipped;
            if (RARELY(samples != e->samples)) {
                e->samples = samples;
                e->log_samples_q16 = pyedge_log_word_q16(samples);
            }
            const int32_t log_mean = pyedge_log_word_q16(e->magnitude[band]) - e->log_samples_q16;
            e->compressed[band] =
                pyedge_exp_q16(2 * multiply_q16(log_mean, POWER_Q15) - LOG_UNIT_Q16);
            e->magnitude[band] = 0;
            e->terms[band] = 0;
        }
        value += e->compressed[band];
    }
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
