/* From the samples that the converter's interrupt leaves, to rows that are placed in time. */
#include "engine.h"

INLINE uint32_t *sample_at(const pyedge_engine *e, uint32_t number)
{
    return e->samples + (size_t)(number % EEG_QUEUE) * (SAMPLE_COUNTS + (size_t)e->channels);
}

/* A sample that finds no room is dropped, and the row clock will miss it like any other. */
void pyedge_engine_eeg(pyedge_engine *e, uint32_t ticks, const int32_t *counts, uint32_t leads_off)
{
    if (e->samples_in - e->samples_out >= EEG_QUEUE || e->eeg_hertz == 0)
        return;
    uint32_t *const sample = sample_at(e, e->samples_in);

    sample[SAMPLE_TICKS] = ticks;
    sample[SAMPLE_LEADS_OFF] = leads_off;
    sample[SAMPLE_IS_VALID] = counts != NULL;
    if (counts)
        copy_values((int32_t *)sample + SAMPLE_COUNTS, counts, e->channels);
    FENCE();
    e->samples_in++;
}

/* An electrode that is off reads as railed, which makes any decoder mask it. One that is railed
 * counts as off, since a dry one rails long before the converter says that it is. */
static void take_counts(pyedge_engine *e, const uint32_t *sample, int32_t *row)
{
    const int32_t *from = (const int32_t *)sample + SAMPLE_COUNTS;
    uint32_t off = sample[SAMPLE_LEADS_OFF], railed = 0;

    for (int32_t *to = row, *const end = row + e->channels; to != end; to++)
        if (RARELY(is_railed(*to = *from++)) && to - row < 32)
            railed |= UINT32_C(1) << (to - row);
    e->leads_off = railed | off;

    off &= ~railed;
    for (size_t c = 0; off != 0 && c < e->channels; c++, off >>= 1)
        if (off & 1)
            row[c] = row[c] < 0 ? -RAIL : RAIL;
}

/* Completes the row that the clock has just counted, from a sample or else as lost. */
static bool make_row(pyedge_engine *e, const uint32_t *sample, pyedge_result *result)
{
    int32_t *const row = row_at(e, e->newest + 1u);
    const unsigned mark = pyedge_ring_close_row(&e->ring, e->clock.row_time, row + e->channels);

    if (sample)
        take_counts(e, sample, row);
    e->dropped = false;
    return pyedge_engine_finish_row(e, e->clock.row_time,
                                    sample ? mark : mark | PYEDGE_ROW_EEG_LOST, result);
}

static bool make_lost_rows(pyedge_engine *e, uint32_t until, pyedge_result *result)
{
    while (pyedge_row_clock_missed(&e->clock, until))
        if (make_row(e, NULL, result))
            return true;
    return false;
}

/* A lost row before the sample may end a window. The sample then stays `placed`, for the next call.
 */
static bool use_sample(pyedge_engine *e, const uint32_t *sample, pyedge_result *result)
{
    if (!e->placed && !pyedge_row_clock_place(&e->clock, sample[SAMPLE_TICKS], &e->converted_at)) {
        e->dropped = true;
        return false;
    }
    e->placed = make_lost_rows(e, e->converted_at, result);
    if (e->placed || !pyedge_row_clock_count(&e->clock, e->converted_at))
        return e->placed;

    /* A dropped sample always costs a row, even if by the clock none is missing. */
    return make_row(e, sample[SAMPLE_IS_VALID] && !e->dropped ? sample : NULL, result);
}

/* It takes only the samples that are here already, so it returns however slow decoding is. */
bool pyedge_engine_poll(pyedge_engine *e, uint32_t now, pyedge_result *result)
{
    const uint32_t overdue = now - e->patience;

    for (const uint32_t end = e->samples_in; e->samples_out != end;) {
        FENCE();
        const uint32_t *const sample = sample_at(e, e->samples_out);
        const uint32_t ticks = sample[SAMPLE_TICKS];
        if (!ring_reaches(&e->ring, ticks) && is_after(ticks + e->ring.block_ticks, overdue))
            return false; /* the block that holds its moment may still come */

        const bool ends_a_window = use_sample(e, sample, result);
        FENCE();
        e->samples_out += !e->placed;
        if (ends_a_window)
            return true;
    }
    return is_after(overdue, e->clock.row_time) && make_lost_rows(e, overdue, result);
}
