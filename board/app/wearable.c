/* The wearable's main loop: when the converter runs, and which model it feeds. */
#include "stream.h"
#include "wearable_internal.h"

#define CUE_SECONDS 10u    /* without a request, after which the host is taken to have gone */
#define LOAN_SECONDS 30u   /* without a push, after which the sensors get the decoder back */
#define CHECK_SECONDS 60u  /* between checks that the model's bits have not rotted */
#define ROUND_SAMPLES 256u /* of audio, between looks at those and at the watchdog */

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

/* Ends a cue or a loan that the host has left, and checks the model. True if it, or its use, may
 * have changed. */
static bool keep_time(pyedge_wearable *w, uint32_t heard)
{
    const pyedge_sensors *sensors = w->sensors;
    const bool loan_ends = w->lent && heard - w->last_push > LOAN_SECONDS * sensors->audio_hertz;
    const bool check_is_due = heard - w->last_check > CHECK_SECONDS * sensors->audio_hertz;

    if (w->cue != 0 && heard - w->last_request > CUE_SECONDS * sensors->audio_hertz)
        pyedge_wearable_cue(w, 0);
    if (loan_ends)
        restart_decoder(w);
    if (check_is_due) {
        w->last_check = heard;
        pyedge_stream_check(&w->app);
    }
    if (w->powering_up && heard >= sensors->audio_hertz / 1000 * sensors->power_up_ms)
        w->powering_up = false;
    return loan_ends || check_is_due;
}

/* A start may feed the watchdog, so it is not tried again unless the audio is alive. */
static void keep_converter_running(pyedge_wearable *w, uint32_t heard)
{
    const pyedge_board_port *port = w->app.port;

    if (w->due ||
        (port->ticks() - w->last_sound_eeg > port->ticks_per_second && heard != w->last_start)) {
        w->eeg_restarts += !w->due;
        start_converter(w);
    }
}

/* Every interrupt wakes the loop, and mostly there is only a row to make, or nothing. */
static void step(pyedge_board *b)
{
    pyedge_wearable *w = (pyedge_wearable *)b;
    const uint32_t heard = w->hearing.written;
    const bool was_asked = w->due || b->requests != w->requests_seen;

    if (!was_asked && heard - w->last_round < ROUND_SAMPLES) {
        if (w->wanted && w->samples_in != w->samples_out)
            pyedge_wearable_make_rows(w);
        return;
    }
    if (w->sensors->feed_watchdog && heard != w->last_round)
        w->sensors->feed_watchdog();
    w->last_round = heard;
    w->requests_seen = b->requests;

    const bool may_have_changed = keep_time(w, heard) || was_asked;
    if (may_have_changed)
        w->map = pyedge_wearable_active_map(w);
    if (!w->wanted)
        return;
    pyedge_wearable_make_rows(w);
    if (may_have_changed && w->running && needed_channels(w) != w->powered)
        w->due = true;
    keep_converter_running(w, heard);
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
    w->ticks_per_ms = port->ticks_per_second / 1000;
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
