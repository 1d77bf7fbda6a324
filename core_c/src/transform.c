/* A radix-4 FFT in three passes, by decimation in time. The first pass needs no twiddles, and takes
 * in the window or the bins' gains instead. It leaves 16-bit values, which the second doubles.
 *
 * Block floating point: each frame is scaled to 15 bits, so that every product is a single 32-bit
 * multiplication.
 *
 * Accumulator: 32 bits; a value below 2^18 times a sine of 13 bits.
 * Overflow: none. Going in, 4 windowed samples sum to at most 2.62 * 2^14, and 16 complex ones to
 * 14.5 * 2^14. Coming back, write each gain as 1/2 + d. The halves give back those sums, and by
 * Parseval's theorem the d's add at most 2^19 sqrt(n) to a sum of n bins. In units of 32, that
 * leaves less than 2^15.6, 2^16.4 and 2^17.3 after the three passes. */
#include "transform.h"

#include "kernels_transform.h"

#define QUARTER (FRAME / 4)
#define HALF_Q16 INT32_C(32768)

const int16_t pyedge_sine_q13[FRAME + FRAME / 4] = {
    0,     803,   1598,  2378,  3135,  3862,  4551,  5197,  5793,  6333,  6811,  7225,
    7568,  7839,  8035,  8153,  8192,  8153,  8035,  7839,  7568,  7225,  6811,  6333,
    5793,  5197,  4551,  3862,  3135,  2378,  1598,  803,   0,     -803,  -1598, -2378,
    -3135, -3862, -4551, -5197, -5793, -6333, -6811, -7225, -7568, -7839, -8035, -8153,
    -8192, -8153, -8035, -7839, -7568, -7225, -6811, -6333, -5793, -5197, -4551, -3862,
    -3135, -2378, -1598, -803,  0,     803,   1598,  2378,  3135,  3862,  4551,  5197,
    5793,  6333,  6811,  7225,  7568,  7839,  8035,  8153};

/* round(2^13 sin(pi (i + 1/2) / 64)) */
static const uint16_t WINDOW_Q13[FRAME] = {
    201,  603,  1003, 1401, 1795, 2185, 2570, 2948, 3320, 3683, 4038, 4383, 4717, 5040, 5351, 5649,
    5933, 6203, 6458, 6698, 6921, 7128, 7317, 7489, 7643, 7779, 7895, 7993, 8071, 8130, 8170, 8190,
    8190, 8170, 8130, 8071, 7993, 7895, 7779, 7643, 7489, 7317, 7128, 6921, 6698, 6458, 6203, 5933,
    5649, 5351, 5040, 4717, 4383, 4038, 3683, 3320, 2948, 2570, 2185, 1795, 1401, 1003, 603,  201};

/* Row i has the angles of k, 2k and 3k 64ths of a turn, where k is i with its two base-4 digits
 * reversed. Both passes that need them then read the rows in order. */
static const twiddle_q13 TWIDDLES[QUARTER][3] = {{{8192, 0}, {8192, 0}, {8192, 0}},
                                                 {{7568, 3135}, {5793, 5793}, {3135, 7568}},
                                                 {{5793, 5793}, {0, 8192}, {-5793, 5793}},
                                                 {{3135, 7568}, {-5793, 5793}, {-7568, -3135}},
                                                 {{8153, 803}, {8035, 1598}, {7839, 2378}},
                                                 {{7225, 3862}, {4551, 6811}, {803, 8153}},
                                                 {{5197, 6333}, {-1598, 8035}, {-7225, 3862}},
                                                 {{2378, 7839}, {-6811, 4551}, {-6333, -5197}},
                                                 {{8035, 1598}, {7568, 3135}, {6811, 4551}},
                                                 {{6811, 4551}, {3135, 7568}, {-1598, 8035}},
                                                 {{4551, 6811}, {-3135, 7568}, {-8035, 1598}},
                                                 {{1598, 8035}, {-7568, 3135}, {-4551, -6811}},
                                                 {{7839, 2378}, {6811, 4551}, {5197, 6333}},
                                                 {{6333, 5197}, {1598, 8035}, {-3862, 7225}},
                                                 {{3862, 7225}, {-4551, 6811}, {-8153, -803}},
                                                 {{803, 8153}, {-8035, 1598}, {-2378, -7839}}};

const uint8_t pyedge_bin_order[FRAME + 1] = {
    0,  16, 32, 48, 4,  20, 36, 52, 8,  24, 40, 56, 12, 28, 44, 60, 1,  17, 33, 49, 5,  21,
    37, 53, 9,  25, 41, 57, 13, 29, 45, 61, 2,  18, 34, 50, 6,  22, 38, 54, 10, 26, 42, 58,
    14, 30, 46, 62, 3,  19, 35, 51, 7,  23, 39, 55, 11, 27, 43, 59, 15, 31, 47, 63, 0};

/* The DFT of four values, written `span` apart; in place if that is 1. The order of the steps keeps
 * few values alive at once, for processors with few registers. */
INLINE void butterfly(const pyedge_complex *x, pyedge_complex *to, size_t span)
{
    const int32_t even_re = x[0].re + x[2].re, near_re = x[0].re - x[2].re;
    const int32_t odd_re = x[1].re + x[3].re, far_re = x[1].re - x[3].re;
    to[0].re = even_re + odd_re;
    to[2 * span].re = even_re - odd_re;
    const int32_t odd_im = x[1].im + x[3].im, far_im = x[1].im - x[3].im;
    to[span].re = near_re + far_im;
    to[3 * span].re = near_re - far_im;
    const int32_t even_im = x[0].im + x[2].im, near_im = x[0].im - x[2].im;
    to[0].im = even_im + odd_im;
    to[2 * span].im = even_im - odd_im;
    to[span].im = near_im - far_re;
    to[3 * span].im = near_im + far_re;
}

/* A butterfly of the first pass. What is added to its first value rounds all four results. */
INLINE void first_butterfly(pyedge_complex *x_q16, pyedge_complex *to)
{
    x_q16[0].re += HALF_Q16;
    x_q16[0].im += HALF_Q16;
    butterfly(x_q16, x_q16, 1);
    UNROLL
    for (size_t k = 0; k < 4; k++) {
        CHECK(magnitude(x_q16[k].re) < UINT32_C(3) << 29);
        CHECK(magnitude(x_q16[k].im) < UINT32_C(3) << 29);
        narrow(&x_q16[k], &to[k * QUARTER]);
    }
}

/* All butterflies in a quarter have the same twiddles, and those in the first have none. */
INLINE void second_pass(pyedge_complex *quarter)
{
    pyedge_complex wide[4];

    for (pyedge_complex *x = quarter; x != quarter + 4; x++) {
        UNROLL
        for (size_t n = 0; n < 4; n++)
            widen(&x[4 * n], &wide[n]);
        butterfly(wide, x, 4);
    }
    for (size_t row = 1; row < 4; row++) {
        const twiddle_q13 *twiddles = TWIDDLES[row];
        quarter += QUARTER;
        UNROLL
        for (size_t i = 0; i < 4; i++) {
            pyedge_complex *x = quarter + i;
            widen_and_turn(&x[4], &twiddles[0], &wide[1]);
            widen_and_turn(&x[12], &twiddles[2], &wide[3]);
            widen_and_turn(&x[8], &twiddles[1], &wide[2]);
            widen(&x[0], &wide[0]);
            butterfly(wide, x, 4);
        }
    }
}

/* Here and above, the odd values are turned first, which spares registers. */
INLINE void third_pass(pyedge_complex *x)
{
    butterfly(x, x, 1);
    for (size_t row = 1; row < QUARTER; row++) {
        const twiddle_q13 *twiddles = TWIDDLES[row];
        x += 4;
        turn(&x[1], &twiddles[0], 13, &x[1]);
        turn(&x[3], &twiddles[2], 13, &x[3]);
        turn(&x[2], &twiddles[1], 13, &x[2]);
        butterfly(x, x, 1);
    }
}

void pyedge_transform(pyedge_complex *values)
{
    second_pass(values);
    third_pass(values);
}

void pyedge_analyse(const pyedge_complex *frame, unsigned bits, pyedge_complex *spectrum)
{
    for (size_t i = 0; i < QUARTER; i++) {
        pyedge_complex windowed[4];
        UNROLL
        for (size_t n = 0; n < 4; n++) {
            const int32_t window = (int32_t)WINDOW_Q13[i + n * QUARTER] << (16 - bits);
            windowed[n].re = frame[i + n * QUARTER].re * window;
            windowed[n].im = frame[i + n * QUARTER].im * window;
        }
        first_butterfly(windowed, spectrum + i);
    }
    pyedge_transform(spectrum);
}

/* Real and imaginary parts change places, which makes the FFT its own inverse. */
INLINE void weigh_bin(const pyedge_complex *z, int32_t gain_q10, pyedge_complex *swapped)
{
    swapped->re = z->im * gain_q10;
    swapped->im = z->re * gain_q10;
}

/* The inverse's first pass. A bin above the middle has the gain of its mirror image. */
OUT_OF_LINE void weigh_bins(const pyedge_complex *spectrum, const int16_t *gains_q10,
                            pyedge_complex *work)
{
    for (size_t k = 0; k < QUARTER; k++) {
        const pyedge_complex *z = spectrum + pyedge_bin_order[k];
        pyedge_complex weighed[4];
        weigh_bin(&z[0], gains_q10[k], &weighed[0]);
        weigh_bin(&z[1], gains_q10[QUARTER + k], &weighed[1]);
        weigh_bin(&z[2], gains_q10[2 * QUARTER - k], &weighed[2]);
        weigh_bin(&z[3], gains_q10[QUARTER - k], &weighed[3]);
        first_butterfly(weighed, work + k);
    }
}

/* One sample of the weighted overlap-add, from x[0], and its successor in the tail, from x[2]. The
 * tail is kept negated. It is thus rounded up and the new half down, and their sum has no bias. */
INLINE void overlap_sample(const pyedge_complex *x, const uint16_t *window_q13, unsigned down,
                           pyedge_complex *tail, pyedge_complex *hop)
{
    const int32_t rising = window_q13[0], falling = -(int32_t)window_q13[HOP];

    CHECK(fits(x[0].re, 19) && fits(x[0].im, 19) && fits(x[2].re, 19) && fits(x[2].im, 19));
    *hop = (pyedge_complex){shift_down(x[0].im * rising, down) - tail->re,
                            shift_down(x[0].re * rising, down) - tail->im};
    *tail =
        (pyedge_complex){shift_down(x[2].im * falling, down), shift_down(x[2].re * falling, down)};
}

OUT_OF_LINE void overlap_add(const pyedge_complex *work, unsigned down, pyedge_complex *tail,
                             pyedge_complex *hop)
{
    for (size_t i = 0; i < QUARTER; i++, tail++, hop++) {
        const pyedge_complex *x = work + pyedge_bin_order[i];
        overlap_sample(x, WINDOW_Q13 + i, down, tail, hop);
        overlap_sample(x + 1, WINDOW_Q13 + i + QUARTER, down, tail + QUARTER, hop + QUARTER);
    }
}

void pyedge_synthesise(const pyedge_complex *spectrum, const int16_t *gains_q10, unsigned bits,
                       pyedge_complex *work, pyedge_complex *tail, pyedge_complex *hop)
{
    weigh_bins(spectrum, gains_q10, work);
    pyedge_transform(work);
    overlap_add(work, 13 + 15 - bits, tail, hop); /* from Q13, and units of 2^(bits - 15) */
}
