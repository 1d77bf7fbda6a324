/* The wearable's main loop: from the samples that the interrupts leave, to rows, to gains. */
#include "bridge.h"
#include "stream.h"
#include "wearable_internal.h"

#define PATIENCE_MS 25u   /* for a sample or a block of audio, before its row is given up */
#define CUE_SECONDS 10u   /* without a request, after which the host is taken to have gone */
#define LOAN_SECONDS 30u  /* without a push, after which the sensors get the decoder back */
#define CHECK_SECONDS 60u /* between checks that the model's bits have not rotted */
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

pyedge_suitability pyedge_wearable_judge(const pyedge_wearable *w, const pyedge_params *params)
{
    const uint32_t hertz = w->sensors->eeg_hertz; /* so that 15 times it is 1.5 % in millihertz */

    if (params->rate_millihertz < 985 * hertz || params->rate_millihertz > 1015 * hertz)
        return PYEDGE_UNSUITED_RATE;
    return params->talkers == PYEDGE_WEARABLE_TALKERS ? PYEDGE_SUITED : PYEDGE_UNSUITED_TALKERS;
}

const uint8_t *pyedge_wearable_active_map(const pyedge_wearable *w)
{
    const pyedge_params *params = w->app.decoder ? pyedge_get_params(w->app.decoder) : NULL;

    if (!params || pyedge_wearable_judge(w, params) != PYEDGE_SUITED)
        return NULL;
    return pyedge_wearable_map_of(w, params);
}

bool pyedge_wearable_is_decoding(const pyedge_wearable *w)
{
    return w->wanted && !w->lent && pyedge_wearable_active_map(w);
}

static uint32_t needed_channels(const pyedge_wearable *w)
{
    const uint8_t *map = pyedge_wearable_active_map(w);
    uint32_t needed = 0;

    if (!map || w->all_channels)
        return (UINT32_C(1) << w->sensors->channels) - 1;
    for (size_t c = 0; c < pyedge_get_params(w->app.decoder)->channels; c++)
        needed |= UINT32_C(1) << map[c];
    return needed;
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

static void make_rows(pyedge_wearable *w)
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

static void stop_converter(pyedge_wearable *w)
{
    if (w->running)
        w->sensors->stop_eeg();
    w->running = false;
    w->samples_out = w->samples_in;
}

static void start_converter(pyedge_wearable *w)
{
    stop_converter(w);
    w->due = w->powering_up;
    if (w->powering_up)
        return;
    w->credit = 0;
    w->powered = needed_channels(w);
    if (w->sensors->use_channels)
        w->sensors->use_channels(w->powered);
    w->fault = w->sensors->start_eeg();
    w->running = w->fault == 0;
    w->last_start = w->hearing.written;
    w->last_sound_eeg = w->app.port->ticks();
}

static void restart_decoder(pyedge_wearable *w)
{
    pyedge_stream_restart(&w->app);
    w->origin = w->rows;
    w->lent = false;
}

void pyedge_wearable_start(pyedge_wearable *w, uint32_t session)
{
    w->wanted = w->all_channels = true;
    w->erasing = w->dropped = false;
    w->session = session;
    w->rows = w->rows_lost = w->rows_bridged = w->rows_kept = 0;
    pyedge_row_clock_init(&w->clock, w->app.port->ticks_per_second, w->sensors->eeg_hertz);
    pyedge_stream_check(&w->app);
    restart_decoder(w);
    start_converter(w);
}

void pyedge_wearable_stop(pyedge_wearable *w)
{
    w->wanted = false;
    stop_converter(w);
    pyedge_steer_let_go(&w->steer);
}

void pyedge_wearable_cue(pyedge_wearable *w, uint8_t talker)
{
    w->cue = talker;
    if (talker != 0)
        pyedge_steer_let_go(&w->steer);
    if (w->sensors->on_cue)
        w->sensors->on_cue(talker);
}

static void step(pyedge_board *b)
{
    pyedge_wearable *w = (pyedge_wearable *)b;
    const pyedge_sensors *sensors = w->sensors;
    const uint32_t heard = w->hearing.written;

    if (sensors->feed_watchdog && heard != w->last_fed)
        sensors->feed_watchdog();
    w->last_fed = heard;

    if (w->cue != 0 && heard - w->last_request > CUE_SECONDS * sensors->audio_hertz)
        pyedge_wearable_cue(w, 0);
    if (w->lent && heard - w->last_push > LOAN_SECONDS * sensors->audio_hertz)
        restart_decoder(w);
    if (heard - w->last_check > CHECK_SECONDS * sensors->audio_hertz) {
        w->last_check = heard;
        pyedge_stream_check(b);
    }

    if (heard >= sensors->audio_hertz / 1000 * sensors->power_up_ms)
        w->powering_up = false;

    if (!w->wanted)
        return;
    make_rows(w);
    if (w->running && needed_channels(w) != w->powered)
        w->due = true;

    /* A start may feed the watchdog, so it is not tried again unless the audio is alive. */
    if (w->due || (b->port->ticks() - w->last_sound_eeg > b->port->ticks_per_second &&
                   heard != w->last_start)) {
        w->eeg_restarts += !w->due;
        start_converter(w);
    }
}

pyedge_status pyedge_wearable_init(pyedge_wearable *w, const pyedge_board_port *port,
                                   const pyedge_sensors *sensors)
{
    const pyedge_status verdict = pyedge_wearable_check_port(port, sensors);
    uint8_t *bytes = (uint8_t *)w;

    for (size_t i = 0; i < sizeof *w; i++)
        bytes[i] = 0;
    if (verdict != PYEDGE_OK)
        return verdict;
    (void)pyedge_steer_init(&w->steer, PYEDGE_WEARABLE_TALKERS, sensors->audio_hertz);
    (void)pyedge_limiter_init(&w->limiter, sensors->audio_hertz);
    pyedge_hearing_init(&w->hearing, sensors->audio_hertz, sensors->audio_block, sensors->eeg_hertz,
                        port->ticks_per_second);
    pyedge_row_clock_init(&w->clock, port->ticks_per_second, sensors->eeg_hertz);

    pyedge_board_init(&w->app, port);
    w->sensors = sensors;
    w->extension.step = step;
    w->extension.run_command = pyedge_wearable_run_command;
    w->extension.reply = w->reply;
    w->app.extension = &w->extension;
    if (sensors->keeps_settings)
        pyedge_settings_load(&w->settings, &port->flash);
    pyedge_wearable_apply_settings(w);

    /* The converter is slow to start, so that is left until the sound is passing through. */
    w->wanted = w->due = true;
    w->powering_up = sensors->power_up_ms > 0;
    pyedge_board_wake(&w->app);
    return PYEDGE_OK;
}
