/* The engine's rows, kept for a host to read, and its results, handed to the link and the port. */
#include "stream.h"
#include "wearable_internal.h"

#define LOST (PYEDGE_ROW_EEG_LOST | PYEDGE_ROW_AUDIO_LOST | PYEDGE_ROW_ERASING)

void pyedge_wearable_eeg(pyedge_wearable *w, uint32_t ticks, const int32_t *counts,
                         uint32_t leads_off)
{
    pyedge_engine_eeg(w->engine, ticks, counts, leads_off);
    pyedge_board_wake(&w->app);
}

/* A channel that is powered down reads as zero. */
static void remember(pyedge_wearable *w, const int32_t *row, unsigned mark)
{
    uint8_t *const kept = w->history[w->rows++ % PYEDGE_WEARABLE_HISTORY];
    const size_t channels = w->sensors->channels;
    const int32_t *const end = row + channels + PYEDGE_WEARABLE_TALKERS;

    kept[0] = (uint8_t)((mark & PYEDGE_ROW_GAP) | (unsigned)w->cue << PYEDGE_ROW_CUE_SHIFT);
    for (uint8_t *at = kept + 1; row != end; row++, at += 3) {
        const uint32_t word = (uint32_t)*row;
        at[0] = (uint8_t)word;
        at[1] = (uint8_t)(word >> 8);
        at[2] = (uint8_t)(word >> 16);
    }
    uint32_t down = ~w->powered & ((UINT32_C(1) << channels) - 1);
    for (uint8_t *at = kept + 1; down != 0; down >>= 1, at += 3)
        if (down & 1)
            at[0] = at[1] = at[2] = 0;
    if (w->rows_kept < PYEDGE_WEARABLE_HISTORY)
        w->rows_kept++;
}

uint16_t pyedge_wearable_on_row(void *wearable, uint32_t ticks, const int32_t *row, uint16_t mark)
{
    pyedge_wearable *const w = (pyedge_wearable *)wearable;

    if (w->erasing) {
        mark |= PYEDGE_ROW_ERASING;
        w->erasing = pyedge_is_after(w->erased_at, ticks);
    }
    if (mark & PYEDGE_ROW_BRIDGED)
        w->rows_bridged++;
    else if (!(mark & PYEDGE_ROW_EEG_LOST))
        w->last_good_eeg = w->polled_at;
    w->rows_lost += (mark & LOST) != 0;
    remember(w, row, mark);
    return mark;
}

void pyedge_wearable_make_rows(pyedge_wearable *w)
{
    const uint32_t rows = w->rows;
    pyedge_result result;

    w->polled_at = w->app.port->ticks();
    while (pyedge_engine_poll(w->engine, w->polled_at, &result))
        pyedge_stream_deliver(&w->app, &result);
    if (w->rows != rows && w->decodes)
        pyedge_stream_time_a_push(&w->app, w->polled_at);
}
