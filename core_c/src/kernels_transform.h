/* The FFT's twiddles, and the NARROW values of 16 bits that its first pass leaves for its second.
 * The plain forms define the bits. From the Cortex-M4 on, a narrow value is the halves of one word,
 * and each part of its product with a twiddle is one dual multiplication. */
#ifndef PYEDGE_KERNELS_TRANSFORM_H
#define PYEDGE_KERNELS_TRANSFORM_H

#include "kernels.h"

/* In words, which the Cortex-M0 loads faster than signed halves. */
typedef struct {
    int32_t cosine, sine;
} twiddle_q13;

/* x (cosine - j sine) / 2^down, rounded down. */
INLINE void turn(const pyedge_complex *x, const twiddle_q13 *by, unsigned down, pyedge_complex *to)
{
    const int32_t re = x->re, im = x->im, cosine = by->cosine, sine = by->sine;

    CHECK((int64_t)re * re + (int64_t)im * im < INT64_C(15) << 32);
    to->re = shift_down(re * cosine + im * sine, down);
    to->im = shift_down(im * cosine - re * sine, down);
}

#ifndef KERNELS_DSP

/* Keeps the upper half of each part, in a form that only the next two functions may read. */
INLINE void narrow(const pyedge_complex *x, pyedge_complex *to)
{
    to->re = shift_down(x->re, 16);
    to->im = shift_down(x->im, 16);
}

/* Twice a narrow value. */
INLINE void widen(const pyedge_complex *x, pyedge_complex *to)
{
    to->re = 2 * x->re;
    to->im = 2 * x->im;
}

INLINE void widen_and_turn(const pyedge_complex *x, const twiddle_q13 *by, pyedge_complex *to)
{
    turn(x, by, 12, to);
}

#else
#include <arm_acle.h>

/* Both parts go into `re`. This instruction has no intrinsic. */
INLINE void narrow(const pyedge_complex *x, pyedge_complex *to)
{
    __asm__("pkhtb %0, %1, %2, asr #16" : "=r"(to->re) : "r"(x->im), "r"(x->re));
}

INLINE void widen(const pyedge_complex *x, pyedge_complex *to)
{
    const int32_t both = x->re;

    to->re = 2 * (int16_t)both;
    to->im = 2 * (both >> 16);
}

INLINE void widen_and_turn(const pyedge_complex *x, const twiddle_q13 *by, pyedge_complex *to)
{
    const int32_t both = x->re, twiddle = by->sine * ONE_Q16 + (by->cosine & 0xffff);

    to->re = __smuad(twiddle, both) >> 12;
    to->im = __smusdx(twiddle, both) >> 12;
}

#endif
#endif
