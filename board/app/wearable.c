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

void pyedge_wearable_hand_over(pyedge_wearable *w)
{
    const uint8_t *map = pyedge_wearable_active_map(w);

    w->origin = w->rows;
    w->decodes = map && w->wanted && !w->lent;
    if (w->decodes && pyedge_get_params(w->app.decoder)->channels == w->sensors->channels)
        map = NULL; /* which spares a copy of each row */
    (void)pyedge_engine_attach(w->engine, w->decodes ? w->app.decoder : NULL, map);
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
}

static void start_converter(pyedge_wearable *w)
{
    stop_converter(w);
    w->due = w->powering_up;
    if (w->powering_up)
        return;
    w->powered = needed_channels(w);
    if (w->sensors->use_channels)
        w->sensors->use_channels(w->powered);
    w->fault = w->sensors->start_eeg();
    w->running = w->fault == 0;
    w->last_start = w->heard;
    w->last_good_eeg = w->app.port->ticks();
}

static void restart_decoder(pyedge_wearable *w)
{
    pyedge_stream_restart(&w->app);
    w->lent = false;
    pyedge_wearable_hand_over(w);
}

void pyedge_wearable_start(pyedge_wearable *w, uint32_t session)
{
    w->wanted = w->all_channels = true;
    w->erasing = false;
    w->session = session;
    w->rows = w->rows_lost = w->rows_bridged = w->rows_kept = 0;
    stop_converter(w);
    pyedge_engine_restart(w->engine);
    pyedge_stream_check(&w->app);
    restart_decoder(w);
    start_converter(w);
}

void pyedge_wearable_stop(pyedge_wearable *w)
{
    w->wanted = false;
    stop_converter(w);
    w->decodes = false;
    (void)pyedge_engine_attach(w->engine, NULL, NULL);
}

void pyedge_wearable_cue(pyedge_wearable *w, uint8_t talker)
{
    w->cue = talker;
    (void)pyedge_engine_set(w->engine, PYEDGE_ENGINE_CALIBRATING, talker != 0);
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
        w->app.restarted = false;
        pyedge_stream_check(&w->app);
        if (w->app.restarted)
            pyedge_wearable_hand_over(w);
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
        (port->ticks() - w->last_good_eeg > port->ticks_per_second && heard != w->last_start)) {
        w->eeg_restarts += !w->due;
        start_converter(w);
    }
}

/* Every interrupt wakes the loop, and mostly there is only a row to make, or nothing. */
static void step(pyedge_board *b)
{
    pyedge_wearable *w = (pyedge_wearable *)b;
    const uint32_t heard = w->heard;
    const bool was_asked = w->due || b->requests != w->requests_seen;

    if (!was_asked && heard - w->last_round < ROUND_SAMPLES) {
        if (w->wanted)
            pyedge_wearable_make_rows(w);
        return;
    }
    if (w->sensors->feed_watchdog && heard != w->last_round)
        w->sensors->feed_watchdog();
    w->last_round = heard;
    w->requests_seen = b->requests;

    const bool may_have_changed = keep_time(w, heard) || was_asked;
    if (!w->wanted)
        return;
    pyedge_wearable_make_rows(w);
    if (may_have_changed && w->running && needed_channels(w) != w->powered)
        w->due = true;
    keep_converter_running(w, heard);
}

static pyedge_status start_engine(pyedge_wearable *w, const pyedge_board_port *port)
{
    const pyedge_sensors *s = w->sensors;
    const pyedge_engine_config config = {
        .talkers = PYEDGE_WEARABLE_TALKERS,
        .audio_hertz = s->audio_hertz,
        .block = (uint16_t)s->audio_block,
        .channels = s->channels,
        .eeg_hertz = s->eeg_hertz,
        .ticks_per_second = port->ticks_per_second,
        .separator = s->separator,
        .microphone_dbfs = s->microphone_dbfs,
        .on_row = pyedge_wearable_on_row,
        .context = w,
    };

    return pyedge_engine_init(&w->engine, w->engine_memory, sizeof w->engine_memory, &config);
}

pyedge_status pyedge_wearable_init(pyedge_wearable *w, const pyedge_board_port *port,
                                   const pyedge_sensors *sensors)
{
    pyedge_status verdict = pyedge_wearable_check_port(port, sensors);
    uint8_t *bytes = (uint8_t *)w;

    for (size_t i = 0; i < sizeof *w; i++)
        bytes[i] = 0;
    w->sensors = sensors;
    if (verdict == PYEDGE_OK)
        verdict = start_engine(w, port);
    if (verdict != PYEDGE_OK)
        return verdict;

    pyedge_board_init(&w->app, port);
    w->extension.step = step;
    w->extension.run_command = pyedge_wearable_run_command;
    w->extension.reply = w->reply;
    w->app.extension = &w->extension;
    pyedge_wearable_load_settings(w);

    /* The converter is slow to start, so that is left until the sound is passing through. */
    w->wanted = w->due = true;
    w->powering_up = sensors->power_up_ms > 0;
    pyedge_wearable_hand_over(w);
    pyedge_board_wake(&w->app);
    return PYEDGE_OK;
}
