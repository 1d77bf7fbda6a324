/* Cuts the caller's rows into frames.
 *
 * Whole frames are decoded where they lie. Other rows are gathered until they make a frame, if
 * there is room for one, and meanwhile the decimator's phase only counts them. Without room they
 * go through the decimator's running sums, which gives the same bits at twice the cost. */
#include "decoder.h"
#include "kernels.h"

INLINE bool gathers(const pyedge_decoder *d)
{
    if (KEEPS_ROWS(&d->params))
        return true;
    return EVERY_KERNEL && d->gathered;
}

INLINE size_t signals_of(const pyedge_decoder *d)
{
    return SPECIALISED ? SIGNALS(&d->params) : d->decimator.signals;
}

INLINE size_t factor_of(const pyedge_decoder *d)
{
    return SPECIALISED ? SHAPE(&d->params, factor) : d->decimator.factor;
}

/* Puts a row aside, and decodes the frame if that completes it. */
static bool gather(pyedge_decoder *d, const int32_t *row, pyedge_result *result)
{
    const size_t signals = signals_of(d);

    /* The core links no C library, and the volatile keeps compilers from calling memcpy here. */
    volatile int32_t *const kept = d->gathered + d->decimator.phase * signals;
    UNROLL
    for (size_t s = 0; s < signals; s++)
        kept[s] = row[s];
    if (++d->decimator.phase < factor_of(d))
        return false;
    d->decimator.phase = 0;
    return pyedge_take_rows(d, d->gathered, factor_of(d), result);
}

bool pyedge_push(pyedge_decoder *d, const int32_t **rows, size_t *count, pyedge_result *result)
{
    while (*count > 0) {
        const size_t factor = factor_of(d), missing = factor - d->decimator.phase;
        const size_t at_hand = *count < missing ? *count : missing;
        const bool is_gathered = at_hand < factor && gathers(d);
        const size_t taken = is_gathered ? 1 : at_hand;
        const int32_t *const first = *rows;

        *rows += taken * signals_of(d);
        *count -= taken;
        if (is_gathered ? gather(d, first, result) : pyedge_take_rows(d, first, taken, result))
            return true;
    }
    return false;
}
