/* A third-order CIC decimator, written frame by frame.
 *
 * Its impulse response spans three frames. Sample j of a frame of R rows adds
 * (R-j)(R-j+1)/2 to this frame's output (the head), j(j-1)/2 to the output two
 * frames on (the tail), and what is left of R^2 to the one between. Three
 * integrators that restart every frame give all of these, so the sums stay small:
 * for R = 8 and 24-bit input they fit 31 bits, where free-running ones need 33.
 * Head and tail are rounded once and reused, so a constant passes without ripple.
 *
 * Accumulator: 32 bits for narrow factors, else 64. Output: within +-2^29.
 * Overflow: none for 24-bit input; wider input wraps, alike on every path. */
#include "kernels.h"

/* Ends a frame of signal `s`, from its weighted sums, and returns its output. */
INLINE int32_t emit(uint32_t *carry, size_t s, size_t signals, uint32_t head, uint32_t tail,
                    uint32_t total)
{
    const uint32_t output = carry[CARRY_NEXT(s, signals)] + head;

    (void)signals;
    carry[CARRY_NEXT(s, signals)] = carry[CARRY_AFTER(s, signals)] + total - head - tail;
    carry[CARRY_AFTER(s, signals)] = tail;
    return to_signed(output);
}

/* ---- Whole frames, at the factors of 125, 250 and 500 Hz ---- */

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

/* ---- Any rows, at any factor ---- */

FOR_SIZE void pyedge_decimator_init(pyedge_decimator *decimator, void *memory, uint8_t signals,
                                    uint16_t factor)
{
    const uint32_t gain = (uint32_t)factor * factor * factor;
    const size_t partial_words = (PYEDGE_IS_NARROW(factor) ? 3u : 6u) * (size_t)signals;

    CHECK(factor >= 1 && factor <= PYEDGE_MAX_FACTOR);
    clear_bytes(memory, (size_t)PYEDGE_DECIMATOR_BYTES(signals, factor));
    decimator->partial = memory;
    decimator->carry = (uint32_t *)memory + partial_words;
    decimator->factor = factor;
    decimator->phase = 0;
    decimator->signals = signals;
    decimator->up = decimator->down = 0;
    while (gain << decimator->up <= 32)
        decimator->up++;
    while (gain > UINT32_C(64) << decimator->down)
        decimator->down++;
}

/* An integrator of signal `s`, laid out as the carries are. */
#if defined(KERNELS_THUMB1) || defined(KERNELS_THUMB2)
#define PARTIAL(integrator) sums[3 * s + (integrator)]
#else
#define PARTIAL(integrator) sums[(integrator) * signals + s]
#endif

OUT_OF_LINE void integrate_narrow(const pyedge_decimator *d, const int32_t *rows, size_t count)
{
    const size_t signals = d->signals;
    uint32_t *restrict sums = (uint32_t *)d->partial;

    for (; count > 0; count--, rows += signals) {
        for (size_t s = 0; s < signals; s++) {
            const uint32_t first = PARTIAL(0) += (uint32_t)rows[s];
            const uint32_t second = PARTIAL(1) += first;
            PARTIAL(2) += second;
        }
    }
}

OUT_OF_LINE void finish_narrow(const pyedge_decimator *d, int32_t *restrict frame)
{
    const size_t signals = d->signals;
    const uint32_t r = d->factor, total_gain = r * r << d->up >> d->down;
    const unsigned up = d->up, down = d->down;
    uint32_t *restrict carry = d->carry, *restrict sums = (uint32_t *)d->partial;

    for (size_t s = 0; s < signals; s++) {
        const uint32_t first = PARTIAL(0), head = PARTIAL(2);
        const uint32_t tail = r * (r - 1) / 2 * first - r * PARTIAL(1) + head;
        frame[s] = emit(carry, s, signals, (uint32_t)shift_down(to_signed(head << up), down),
                        (uint32_t)shift_down(to_signed(tail << up), down), total_gain * first);
        PARTIAL(0) = PARTIAL(1) = PARTIAL(2) = 0;
    }
}

OUT_OF_LINE void integrate_wide(const pyedge_decimator *d, const int32_t *rows, size_t count)
{
    const size_t signals = d->signals;
    int64_t *sums = (int64_t *)d->partial;

    for (size_t s = 0; s < signals; s++, sums += 3) {
        int64_t first = sums[0], second = sums[1], third = sums[2];
        for (size_t row = 0; row < count; row++) {
            first += rows[row * signals + s];
            second += first;
            third += second;
        }
        CHECK_BITS(third, 61);
        sums[0] = first;
        sums[1] = second;
        sums[2] = third;
    }
}

FOR_SIZE OUT_OF_LINE uint32_t rescale(const pyedge_decimator *d, int64_t sum)
{
    return (uint32_t)shift_down64(sum, d->down) << d->up;
}

FOR_SIZE OUT_OF_LINE void finish_wide(const pyedge_decimator *d, int32_t *frame)
{
    const int32_t r = d->factor, square = r * r, triangle = r * (r - 1) / 2;
    int64_t *sums = (int64_t *)d->partial;

    for (size_t s = 0; s < d->signals; s++, sums += 3) {
        const int64_t tail = triangle * sums[0] - r * sums[1] + sums[2];
        frame[s] = emit(d->carry, s, d->signals, rescale(d, sums[2]), rescale(d, tail),
                        rescale(d, square * sums[0]));
        sums[0] = sums[1] = sums[2] = 0;
    }
}

INLINE bool decimate_part(pyedge_decimator *decimator, const int32_t *rows, size_t count,
                          int32_t *frame)
{
    const size_t factor = decimator->factor;
    const bool narrow = PYEDGE_IS_NARROW(factor);

    (narrow ? integrate_narrow : integrate_wide)(decimator, rows, count);
    decimator->phase = (uint16_t)(decimator->phase + count);
    if (decimator->phase < factor)
        return false;
    decimator->phase = 0;
    (narrow ? finish_narrow : finish_wide)(decimator, frame);
    return true;
}

/* ---- The choice between them ---- */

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

OUT_OF_LINE bool decimate_other(pyedge_decimator *d, const int32_t *rows, size_t count,
                                int32_t *frame)
{
    if (!EVERY_KERNEL || count != d->factor || (count != 4 && count != 16))
        return decimate_part(d, rows, count, frame);
    (count == 4 ? whole_4 : whole_16)(rows, d->signals, d->carry, frame);
    return true;
}

bool pyedge_decimate(pyedge_decimator *decimator, const int32_t *rows, size_t count, int32_t *frame)
{
    CHECK(count <= (size_t)(decimator->factor - decimator->phase));
    if (count != 8 || decimator->factor != 8)
        return decimate_other(decimator, rows, count, frame);
    whole_8(decimator, rows, frame);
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
