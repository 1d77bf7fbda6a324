/* From the samples that the interrupts leave, to rows, to what steering is told. */
#include "bridge.h"
#include "stream.h"
#include "wearable_internal.h"

#define PATIENCE_MS 25u /* for a sample or a block of audio, before its row is given up */
#define RAIL INT32_C(0x7fffff)

/* Bridging needs PYEDGE_BRIDGE_ROWS of credit. So it spans five rows in a row, or one in five. */
#define MOST_CREDIT 32u
#define BRIDGE_COST 4u

void pyedge_wearable_eeg(pyedge_wearable *w, uint32_t ticks, const int32_t *counts,
                         uint32_t leads_off)
{
    /* A sample that finds no room is dropped, and the row clock will miss it like any other. */
    if (w->samples_in - w->samples_out < PYEDGE_WEARABLE_QUEUE) {
        volatile pyedge_eeg_sample *sample = &w->samples[w->samples_in % PYEDGE_WEARABLE_QUEUE];
        sample->ticks = ticks;
        sample->leads_off = leads_off;
        sample->sound = counts != NULL;
        for (size_t c = 0; counts && c < w->sensors->channels; c++)
            sample->counts[c] = counts[c];
        w->samples_in++;
    }
    pyedge_board_wake(&w->app);
}

static void decode_row(pyedge_wearable *w, const uint8_t *map, bool is_gap)
{
    const pyedge_params *params = pyedge_get_params(w->app.decoder);
    int32_t row[PYEDGE_WEARABLE_MAX_SIGNALS];

    for (size_t c = 0; c < params->channels; c++)
        row[c] = w->row[map[c]];
    for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
        row[params->channels + t] = w->row[w->sensors->channels + t];

    pyedge_result *result = pyedge_stream_push(&w->app, row, 1, is_gap);
    if (!result)
        return;
    if (w->had_a_hole)
        pyedge_forgive_channels(w->app.decoder);
    w->had_a_hole = false;
    pyedge_steer_judge(&w->steer, params, result);
    if (w->cue == 0)
        pyedge_steer_follow(&w->steer, params, result);
}

static void remember(pyedge_wearable *w, unsigned mark)
{
    uint8_t *at = w->history[w->rows++ % PYEDGE_WEARABLE_HISTORY];

    *at++ = (uint8_t)(mark | (unsigned)w->cue << PYEDGE_ROW_CUE_SHIFT);
    for (size_t s = 0; s < w->sensors->channels + PYEDGE_WEARABLE_TALKERS; s++)
        for (unsigned shift = 0; shift < 24; shift += 8)
            *at++ = (uint8_t)((uint32_t)w->row[s] >> shift);
    if (w->rows_kept < PYEDGE_WEARABLE_HISTORY)
        w->rows_kept++;
}

/* Completes the row that the clock has just counted, whose EEG is in place unless it was lost. */
static void make_row(pyedge_wearable *w, unsigned mark)
{
    const pyedge_hearing_row heard =
        pyedge_hearing_close_row(&w->hearing, w->clock.row_time, w->row + w->sensors->channels);

    if (heard == PYEDGE_HEARING_LOST)
        mark |= PYEDGE_ROW_AUDIO_LOST;
    if (w->erasing) {
        mark |= PYEDGE_ROW_ERASING;
        w->erasing = pyedge_is_after(w->erased_at, w->clock.row_time);
    }
    w->dropped = false;
    w->rows_lost += mark != 0;
    if (heard == PYEDGE_HEARING_NOT_APART)
        mark |= PYEDGE_ROW_NOT_APART;
    remember(w, mark);

    const uint8_t *map = pyedge_wearable_active_map(w);
    if (map && !w->lent)
        decode_row(w, map, mark != 0);
}

static void make_lost_row(pyedge_wearable *w)
{
    const uint8_t *past[PYEDGE_BRIDGE_ROWS];

    if (w->credit < PYEDGE_BRIDGE_ROWS) {
        w->credit = 0;
        w->had_a_hole = true;
        make_row(w, PYEDGE_ROW_EEG_LOST);
        return;
    }
    for (uint32_t n = 0; n < PYEDGE_BRIDGE_ROWS; n++)
        past[n] = w->history[(w->rows - PYEDGE_BRIDGE_ROWS + n) % PYEDGE_WEARABLE_HISTORY] + 1;
    pyedge_bridge(past, w->sensors->channels, w->leads_off, w->row);
    w->credit = (uint8_t)(w->credit - BRIDGE_COST);
    w->rows_bridged++;
    make_row(w, 0);
}

static void make_lost_rows(pyedge_wearable *w, uint32_t until)
{
    while (pyedge_row_clock_missed(&w->clock, until))
        make_lost_row(w);
}

/* An electrode that is off reads as railed, which makes any decoder mask it. One that is railed
 * counts as off, since a dry one rails long before the converter says that it is. */
static void take_counts(pyedge_wearable *w, const volatile pyedge_eeg_sample *sample)
{
    const uint32_t off = sample->leads_off & w->powered;

    w->leads_off = 0;
    for (size_t c = 0; c < w->sensors->channels; c++) {
        int32_t count = w->powered >> c & 1 ? sample->counts[c] : 0;
        if (count > RAIL / 100 * 99 || count < -RAIL / 100 * 99)
            w->leads_off |= UINT32_C(1) << c;
        else if (off >> c & 1)
            count = count < 0 ? -RAIL : RAIL;
        w->row[c] = count;
    }
    w->leads_off |= off;
}

static void use_sample(pyedge_wearable *w, const volatile pyedge_eeg_sample *sample, uint32_t now)
{
    uint32_t converted_at;

    if (!pyedge_row_clock_place(&w->clock, sample->ticks, &converted_at)) {
        w->dropped = true;
        return;
    }
    make_lost_rows(w, converted_at);
    if (!pyedge_row_clock_count(&w->clock, converted_at))
        return;

    /* A dropped sample always costs a row, even if by the clock none is missing. */
    if (!sample->sound || w->dropped) {
        make_lost_row(w);
        return;
    }
    take_counts(w, sample);
    w->last_sound_eeg = now;
    w->credit = (uint8_t)(w->credit + (w->credit < MOST_CREDIT));
    make_row(w, 0);
}

void pyedge_wearable_make_rows(pyedge_wearable *w)
{
    const pyedge_board_port *port = w->app.port;
    const uint32_t now = port->ticks();
    const uint32_t overdue = now - port->ticks_per_second / 1000 * PATIENCE_MS;

    /* Only those that are here already, so that the link is served however slow decoding is. */
    for (const uint32_t end = w->samples_in; w->samples_out != end; w->samples_out++) {
        const volatile pyedge_eeg_sample *sample =
            &w->samples[w->samples_out % PYEDGE_WEARABLE_QUEUE];
        if (!pyedge_hearing_reaches(&w->hearing, sample->ticks) &&
            pyedge_is_after(sample->ticks, overdue))
            return;
        use_sample(w, sample, now);
    }
    make_lost_rows(w, overdue);
}
