/* Block floating point: each frame is scaled to 15 bits, so that all six doublings of the
 * transform fit a word and every product is a single 32-bit multiplication.
 *
 * Accumulator: 32 bits; a value below 2^18 times a sine of 13 bits.
 * Overflow: none. Going in, 16 windowed pairs sum to at most 14.5 * 2^14. Coming back, Parseval's
 * theorem keeps such a sum to 2^17. */
#include "transform.h"

#define HALF_Q13 4096
#define HALF_Q15 16384

const int16_t pyedge_sine_q13[FRAME + FRAME / 4] = {
    0,     803,   1598,  2378,  3135,  3862,  4551,  5197,  5793,  6333,  6811,  7225,
    7568,  7839,  8035,  8153,  8192,  8153,  8035,  7839,  7568,  7225,  6811,  6333,
    5793,  5197,  4551,  3862,  3135,  2378,  1598,  803,   0,     -803,  -1598, -2378,
    -3135, -3862, -4551, -5197, -5793, -6333, -6811, -7225, -7568, -7839, -8035, -8153,
    -8192, -8153, -8035, -7839, -7568, -7225, -6811, -6333, -5793, -5197, -4551, -3862,
    -3135, -2378, -1598, -803,  0,     803,   1598,  2378,  3135,  3862,  4551,  5197,
    5793,  6333,  6811,  7225,  7568,  7839,  8035,  8153};

/* round(2^14 sin(pi (i + 1/2) / 64)) */
static const int16_t WINDOW_Q14[FRAME] = {
    402,   1205,  2006,  2801,  3590,  4370,  5139,  5897,  6639,  7366,  8076,  8765,  9434,
    10080, 10702, 11297, 11866, 12406, 12916, 13395, 13842, 14256, 14635, 14978, 15286, 15557,
    15791, 15986, 16143, 16261, 16340, 16379, 16379, 16340, 16261, 16143, 15986, 15791, 15557,
    15286, 14978, 14635, 14256, 13842, 13395, 12916, 12406, 11866, 11297, 10702, 10080, 9434,
    8765,  8076,  7366,  6639,  5897,  5139,  4370,  3590,  2801,  2006,  1205,  402};

const uint8_t pyedge_bin_order[FRAME + 1] = {
    0,  16, 32, 48, 4,  20, 36, 52, 8,  24, 40, 56, 12, 28, 44, 60, 1,  17, 33, 49, 5,  21,
    37, 53, 9,  25, 41, 57, 13, 29, 45, 61, 2,  18, 34, 50, 6,  22, 38, 54, 10, 26, 42, 58,
    14, 30, 46, 62, 3,  19, 35, 51, 7,  23, 39, 55, 11, 27, 43, 59, 15, 31, 47, 63, 0};

/* The transform of four values that lie `span` apart. */
INLINE void butterfly(pyedge_complex *x, size_t span)
{
    pyedge_complex *const b = x + span, *const c = b + span, *const d = c + span;

    const int32_t even_re = x->re + c->re, odd_re = b->re + d->re;
    const int32_t near_re = x->re - c->re, far_re = b->re - d->re;
    x->re = even_re + odd_re;
    c->re = even_re - odd_re;
    const int32_t odd_im = b->im + d->im, far_im = b->im - d->im;
    b->re = near_re + far_im;
    d->re = near_re - far_im;
    const int32_t even_im = x->im + c->im, near_im = x->im - c->im;
    x->im = even_im + odd_im;
    c->im = even_im - odd_im;
    b->im = near_im - far_re;
    d->im = near_im + far_re;
}

/* Turns a value clockwise by so many 64ths of a turn. */
INLINE void turn(pyedge_complex *x, size_t angle)
{
    const int32_t re = x->re, im = x->im, cosine = COSINE_Q13(angle), sine = SINE_Q13(angle);

    CHECK((int64_t)re * re + (int64_t)im * im < INT64_C(1) << 36);
    x->re = shift_down(re * cosine + im * sine + HALF_Q13, 13);
    x->im = shift_down(im * cosine - re * sine + HALF_Q13, 13);
}

/* Splits 4 * span values into four runs, whose transforms are every fourth bin of theirs. */
INLINE void split(pyedge_complex *x, size_t span)
{
    butterfly(x, span);
    UNROLL
    for (size_t i = 1; i < span; i++) {
        butterfly(x + i, span);
        UNROLL
        for (size_t run = 1; run < 4; run++)
            turn(x + run * span + i, run * i * (FRAME / 4 / span));
    }
}

void pyedge_transform(pyedge_complex *values)
{
    split(values, 16);
    for (pyedge_complex *x = values; x != values + FRAME; x += 16)
        split(x, 4);
    for (pyedge_complex *x = values; x != values + FRAME; x += 4)
        butterfly(x, 1);
}

void pyedge_analyse(const pyedge_complex *frame, unsigned bits, pyedge_complex *spectrum)
{
    const int32_t half = INT32_C(1) << (bits - 1);

    for (size_t i = 0; i < FRAME; i++) {
        const int32_t window = WINDOW_Q14[i];
        spectrum[i].re = shift_down(frame[i].re * window + half, bits);
        spectrum[i].im = shift_down(frame[i].im * window + half, bits);
    }
    pyedge_transform(spectrum);
}

/* Real and imaginary parts change places, which makes the transform its own inverse. */
INLINE void weigh_bin(const pyedge_complex *z, int32_t gain_q10, pyedge_complex *swapped)
{
    swapped->im = shift_down(z->re * gain_q10 + HALF_Q15, 15);
    swapped->re = shift_down(z->im * gain_q10 + HALF_Q15, 15);
}

OUT_OF_LINE void weigh_bins(const pyedge_complex *spectrum, const int16_t *gains_q10,
                            pyedge_complex *work)
{
    weigh_bin(spectrum, gains_q10[0], work);
    for (size_t k = 1; k < BINS; k++) {
        const int32_t gain_q10 = gains_q10[k];
        weigh_bin(spectrum + pyedge_bin_order[k], gain_q10, work + k);
        weigh_bin(spectrum + pyedge_bin_order[FRAME - k], gain_q10, work + FRAME - k);
    }
}

/* The transform leaves sample HOP + i two places after sample i. */
OUT_OF_LINE void overlap(const pyedge_complex *work, unsigned down, pyedge_complex *tail,
                         pyedge_complex *hop)
{
    for (size_t i = 0; i < HOP; i++) {
        const pyedge_complex *x = work + pyedge_bin_order[i];
        const int32_t rising_q13 = WINDOW_Q14[i] >> 1;
        hop[i].re = shift_down(tail[i].re + shift_down(x[0].im * rising_q13, down) + 8, 4);
        hop[i].im = shift_down(tail[i].im + shift_down(x[0].re * rising_q13, down) + 8, 4);
        const int32_t falling_q13 = WINDOW_Q14[HOP + i] >> 1;
        tail[i].re = shift_down(x[2].im * falling_q13, down);
        tail[i].im = shift_down(x[2].re * falling_q13, down);
    }
}

void pyedge_synthesise(const pyedge_complex *spectrum, const int16_t *gains_q10, unsigned bits,
                       pyedge_complex *work, pyedge_complex *tail, pyedge_complex *hop)
{
    weigh_bins(spectrum, gains_q10, work);
    pyedge_transform(work);
    overlap(work, 24 - bits, tail, hop); /* from units of 2^(bits - 15), and below 2^18 */
}
