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
#include "decimate.h"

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

OUT_OF_LINE void integrate_narrow(const pyedge_decimator *d, const int32_t *rows, size_t count)
{
    const size_t signals = d->signals;
    uint32_t *restrict sums = (uint32_t *)d->partial;

    for (; count > 0; count--, rows += signals) {
        for (size_t s = 0; s < signals; s++) {
            const uint32_t first = sums[PARTIAL(0, s, signals)] += (uint32_t)rows[s];
            const uint32_t second = sums[PARTIAL(1, s, signals)] += first;
            sums[PARTIAL(2, s, signals)] += second;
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
        const uint32_t first = sums[PARTIAL(0, s, signals)], head = sums[PARTIAL(2, s, signals)];
        const uint32_t tail = r * (r - 1) / 2 * first - r * sums[PARTIAL(1, s, signals)] + head;
        frame[s] = emit(carry, s, signals, (uint32_t)shift_down(to_signed(head << up), down),
                        (uint32_t)shift_down(to_signed(tail << up), down), total_gain * first);
        sums[PARTIAL(0, s, signals)] = 0;
        sums[PARTIAL(1, s, signals)] = 0;
        sums[PARTIAL(2, s, signals)] = 0;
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

bool pyedge_decimate(pyedge_decimator *decimator, const int32_t *rows, size_t count, int32_t *frame)
{
    const size_t factor = decimator->factor;

    CHECK(count <= factor - decimator->phase);
    if (count == factor && pyedge_tuned_frame(decimator, rows, frame))
        return true;

    const bool narrow = PYEDGE_IS_NARROW(factor);
    (narrow ? integrate_narrow : integrate_wide)(decimator, rows, count);
    decimator->phase = (uint16_t)(decimator->phase + count);
    if (decimator->phase < factor)
        return false;
    decimator->phase = 0;
    (narrow ? finish_narrow : finish_wide)(decimator, frame);
    return true;
}
