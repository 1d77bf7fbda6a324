/* The decimator on whole frames, at the factors of 125, 250 and 500 Hz. These loops keep a signal's
 * integrators in registers, and hand over to a processor's own kernel where there is one. */
#include "decimate.h"

/* The three integrators, run from a frame's last row to its first. Then `sum` is the plain sum,
 * `ramp` weighs row j by j, and `tail` is the tail. */
typedef struct {
    uint32_t sum, ramp, tail;
} moments;

INLINE void take_row(moments *m, int row, uint32_t sample)
{
    m->sum += sample;
    if (row > 0)
        m->ramp += m->sum;
    if (row > 1)
        m->tail += m->ramp;
}

INLINE uint32_t head_of(const moments *m, uint32_t factor)
{
    return factor * (factor + 1) / 2 * m->sum - factor * m->ramp + m->tail;
}

INLINE int32_t emit8(uint32_t *carry, size_t s, size_t signals, const moments *m)
{
    return emit(carry, s, signals, (uint32_t)shift_down(to_signed(head_of(m, 8)), 3),
                (uint32_t)shift_down(to_signed(m->tail), 3), 8 * m->sum);
}

/* Of one signal's eight rows, in 18 additions. */
INLINE moments moments8(const int32_t *first, size_t signals)
{
    const int32_t *x = first + 8 * signals;
    moments m = {0, 0, 0};

    UNROLL
    for (int row = 7; row >= 0; row--) {
        x -= signals;
        take_row(&m, row, (uint32_t)*x);
    }
    return m;
}

/* From signal `s` on. */
INLINE void decimate8(const int32_t *restrict rows, size_t s, size_t signals,
                      uint32_t *restrict carry, int32_t *restrict frame)
{
    for (; s < signals; s++) {
        const moments m = moments8(rows + s, signals);
        frame[s] = emit8(carry, s, signals, &m);
    }
}

INLINE void decimate4(const int32_t *restrict rows, size_t signals, uint32_t *restrict carry,
                      int32_t *restrict frame)
{
    const int32_t *const end = rows + signals;

    do {
        const int32_t *const later = rows + 2 * signals;
        moments m = {0, 0, 0};

        take_row(&m, 3, (uint32_t)later[signals]);
        take_row(&m, 2, (uint32_t)later[0]);
        take_row(&m, 1, (uint32_t)rows[signals]);
        take_row(&m, 0, (uint32_t)*rows++);
        *frame++ = emit(carry, 0, signals, head_of(&m, 4), m.tail, 16 * m.sum);
        carry += CARRY_NEXT(1, signals);
    } while (rows != end);
}

#if !defined(KERNELS_THUMB2) && !defined(KERNELS_HELIUM)
/* At factor 16 the head and the tail need 33 bits for 24-bit input, and 38 for any other. */
OUT_OF_LINE int32_t signal16(const int32_t *x, size_t signals, uint32_t *carry)
{
    int64_t sum = 0, ramp = 0, tail = 0;

    for (size_t row = 15; row > 0; row--) {
        tail += ramp;
        sum += x[row * signals];
        ramp += sum;
    }
    sum += x[0];
    return emit(carry, 0, signals, (uint32_t)shift_down64(136 * sum - 16 * ramp + tail, 6),
                (uint32_t)shift_down64(tail, 6), 4 * (uint32_t)sum);
}
#endif

INLINE void decimate16(const int32_t *rows, size_t signals, uint32_t *carry, int32_t *frame)
{
#if defined(KERNELS_THUMB2) || defined(KERNELS_HELIUM)
    pyedge_tuned_decimate16(rows, signals, carry, frame);
#else
    for (const int32_t *end = frame + signals; frame != end; rows++, frame++) {
#ifdef KERNELS_THUMB1
        if (RARELY(!pyedge_tuned_signal16(rows, signals, carry, frame)))
#endif
            *frame = signal16(rows, signals, carry);
        carry += CARRY_NEXT(1, signals);
    }
#endif
}

#if !defined(KERNELS_THUMB1) /* which leaves no signal over */
OUT_OF_LINE void rest_of_8(const int32_t *rows, size_t s, const pyedge_decimator *d, int32_t *frame)
{
    decimate8(rows, s, d->signals, d->carry, frame);
}
#endif

OUT_OF_LINE void whole_4(const int32_t *rows, size_t signals, uint32_t *carry, int32_t *frame)
{
    decimate4(rows, signals, carry, frame);
}

OUT_OF_LINE void whole_16(const int32_t *rows, size_t signals, uint32_t *carry, int32_t *frame)
{
    decimate16(rows, signals, carry, frame);
}

INLINE void whole_8(const pyedge_decimator *d, const int32_t *rows, int32_t *frame)
{
#if defined(KERNELS_THUMB1)
    (void)pyedge_tuned_decimate8(rows, d->signals, d->carry, frame);
#elif defined(KERNELS_HELIUM)
    const size_t done = pyedge_tuned_decimate8(rows, d->signals, d->carry, frame);
    if (done < d->signals)
        rest_of_8(rows, done, d, frame);
#else
    rest_of_8(rows, 0, d, frame);
#endif
}

bool pyedge_tuned_frame(const pyedge_decimator *d, const int32_t *rows, int32_t *frame)
{
    if (d->factor == 8)
        whole_8(d, rows, frame);
    else if (EVERY_KERNEL && (d->factor == 4 || d->factor == 16))
        (d->factor == 4 ? whole_4 : whole_16)(rows, d->signals, d->carry, frame);
    else
        return false;
    return true;
}

#if SPECIALISED
void pyedge_shaped_decimate(const int32_t *rows, uint32_t *carry, int32_t *frame)
{
#if FIXED(factor) == 4
    decimate4(rows, FIXED_SIGNALS, carry, frame);
#elif FIXED(factor) == 16
    decimate16(rows, FIXED_SIGNALS, carry, frame);
#elif defined(KERNELS_PAIRS)
    const size_t odd = FIXED_SIGNALS % 2, paired = FIXED_SIGNALS - odd;

    CHECK((void *)(carry + 2 * FIXED_SIGNALS) == (void *)frame);
    if (odd) { /* the last signal has the first carries, as in the kernel's order */
        const moments m = moments8(rows + paired, FIXED_SIGNALS);
        frame[paired] = emit8(carry, 0, FIXED_SIGNALS, &m);
    }
    pyedge_tuned_pairs8(rows + paired - 2, carry + 2 * odd, frame + paired);
#elif defined(KERNELS_THUMB1)
    (void)pyedge_tuned_decimate8(rows, FIXED_SIGNALS, carry, frame);
#elif defined(KERNELS_HELIUM)
    decimate8(rows, pyedge_tuned_decimate8(rows, FIXED_SIGNALS, carry, frame), FIXED_SIGNALS, carry,
              frame);
#else
    decimate8(rows, 0, FIXED_SIGNALS, carry, frame);
#endif
}
#endif
