/* From the samples that the interrupts leave, to rows, to what steering is told. */
#include "bridge.h"
#include "pyedge_compiler.h"
#include "stream.h"
#include "wearable_internal.h"

#define PATIENCE_MS 25u /* for a sample or a block of audio, before its row is given up */
#define RAIL INT32_C(0x7fffff)
#define NEAR_RAIL (RAIL / 100 * 99)

/* Bridging needs PYEDGE_BRIDGE_ROWS of credit. So it spans five rows in a row, or one in five. */
#define MOST_CREDIT 32u
#define BRIDGE_COST 4u

void pyedge_wearable_eeg(pyedge_wearable *w, uint32_t ticks, const int32_t *counts,
                         uint32_t leads_off)
{
    /* A sample that finds no room is dropped, and the row clock will miss it like any other. */
    if (w->samples_in - w->samples_out < PYEDGE_WEARABLE_QUEUE) {
        pyedge_eeg_sample *sample = &w->samples[w->samples_in % PYEDGE_WEARABLE_QUEUE];
        sample->ticks = ticks;
        sample->leads_off = leads_off;
        sample->sound = counts != NULL;
        const size_t channels = counts ? w->sensors->channels : 0;
        for (int32_t *to = sample->counts; to != sample->counts + channels; to++)
            *to = *counts++;
        PYEDGE_FENCE();
        w->samples_in++;
    }
    pyedge_board_wake(&w->app);
}

static void decode_row(pyedge_wearable *w, bool is_gap)
{
    const pyedge_params *params = pyedge_get_params(w->app.decoder);
    const bool takes_all = params->channels == w->sensors->channels;
    int32_t chosen[PYEDGE_WEARABLE_MAX_SIGNALS];

    if (!takes_all) {
        for (size_t c = 0; c < params->channels; c++)
            chosen[c] = w->row[w->map[c]];
        for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
            chosen[params->channels + t] = w->row[w->sensors->channels + t];
    }

    pyedge_result *result = pyedge_stream_push(&w->app, takes_all ? w->row : chosen, 1, is_gap);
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
    const int32_t *const end = w->row + w->sensors->channels + PYEDGE_WEARABLE_TALKERS;

    *at++ = (uint8_t)(mark | (unsigned)w->cue << PYEDGE_ROW_CUE_SHIFT);
    for (const int32_t *value = w->row; value != end; value++, at += 3) {
        const uint32_t word = (uint32_t)*value;
        at[0] = (uint8_t)word;
        at[1] = (uint8_t)(word >> 8);
        at[2] = (uint8_t)(word >> 16);
    }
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
    if (w->map && !w->lent)
        decode_row(w, mark != 0);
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
static void take_counts(pyedge_wearable *w, const pyedge_eeg_sample *sample)
{
    const size_t channels = w->sensors->channels;
    const uint32_t powered = w->powered, off = sample->leads_off & powered;
    uint32_t railed = 0;

    const int32_t *from = sample->counts;
    for (int32_t *to = w->row; to != w->row + channels; to++) {
        const int32_t count = *to = *from++;
        if (PYEDGE_RARELY(count > NEAR_RAIL || count < -NEAR_RAIL))
            railed |= UINT32_C(1) << (to - w->row);
    }
    w->leads_off = (railed & powered) | off;

    const uint32_t amiss = (off & ~railed) | (~powered & ((UINT32_C(1) << channels) - 1));
    for (size_t c = 0; amiss >> c != 0; c++)
        if (amiss >> c & 1)
            w->row[c] = !(powered >> c & 1) ? 0 : w->row[c] < 0 ? -RAIL : RAIL;
}

static void use_sample(pyedge_wearable *w, const pyedge_eeg_sample *sample, uint32_t now)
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
    const uint32_t now = w->app.port->ticks(), overdue = now - w->ticks_per_ms * PATIENCE_MS;

    /* Only those that are here already, so that the link is served however slow decoding is. */
    for (const uint32_t end = w->samples_in; w->samples_out != end; w->samples_out++) {
        PYEDGE_FENCE();
        const pyedge_eeg_sample *sample = &w->samples[w->samples_out % PYEDGE_WEARABLE_QUEUE];
        if (!pyedge_hearing_reaches(&w->hearing, sample->ticks) &&
            pyedge_is_after(sample->ticks, overdue))
            return;
        use_sample(w, sample, now);
        PYEDGE_FENCE();
    }
    make_lost_rows(w, overdue);
}
