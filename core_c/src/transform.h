/* The short-time Fourier transform of `separate`: frames of 64 samples that overlap by half, under
 * a sine window on the way in and on the way out. Two real signals travel as one complex one. */
#ifndef PYEDGE_TRANSFORM_H
#define PYEDGE_TRANSFORM_H

#include "arith.h"

#define HOP PYEDGE_SEPARATE_HOP
#define FRAME (2u * HOP)
#define BINS PYEDGE_SEPARATE_BINS

/* sin(2 pi i / 64) for a turn and a quarter, so that it holds the cosines too. */
extern const int16_t pyedge_sine_q13[FRAME + FRAME / 4];
#define SINE_Q13(i) ((int32_t)pyedge_sine_q13[i])
#define COSINE_Q13(i) ((int32_t)pyedge_sine_q13[(i) + FRAME / 4])

/* value / 2^bits, rounded to nearest; bits is at least 1. */
INLINE int32_t round_down(int32_t value, unsigned bits)
{
    return shift_down(shift_down(value, bits - 1) + 1, 1);
}

/* The FFT's second and third passes, in place. Analysis and synthesis each have their own first. */
void pyedge_transform(pyedge_complex *values);

/* Where the FFT leaves each bin, and bin 0 once more: the three base-4 digits are reversed, so bins
 * k, k + 16, k + 32 and k + 48 lie side by side. */
extern const uint8_t pyedge_bin_order[FRAME + 1];

/* From a frame whose samples are below 2^bits, with bits from 4 to 16, to the spectrum of both
 * signals as one, in that order. */
void pyedge_analyse(const pyedge_complex *frame, unsigned bits, pyedge_complex *spectrum);

/* Each signal's own value in a bin, in units of 2^(bits - 15), and below 2^20.4 in magnitude. */
INLINE void take_apart(const pyedge_complex *spectrum, size_t bin, pyedge_complex *signals)
{
    const pyedge_complex z = spectrum[pyedge_bin_order[bin]];
    const pyedge_complex mirror = spectrum[pyedge_bin_order[FRAME - bin]];

    signals[0].re = z.re + mirror.re;
    signals[0].im = z.im - mirror.im;
    signals[1].re = z.im + mirror.im;
    signals[1].im = mirror.re - z.re;
}

/* From that spectrum, with each bin times a gain from 0 to 1, to both signals' next hop.
 * `tail` carries the frame's second half to the next call, and starts as zeros. */
void pyedge_synthesise(const pyedge_complex *spectrum, const int16_t *gains_q10, unsigned bits,
                       pyedge_complex *work, pyedge_complex *tail, pyedge_complex *hop);

#endif
