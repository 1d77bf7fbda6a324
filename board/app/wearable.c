/* The wearable's main loop: from the samples that the interrupts leave, to rows, to gains. */
#include "stream.h"
#include "wearable_internal.h"

#define PATIENCE_MS 25u   /* for a sample or a block of audio, before its row is given up */
#define CUE_SECONDS 10u   /* without a request, after which the host is taken to have gone */
#define LOAN_SECONDS 30u  /* without a push, after which the sensors get the decoder back */
#define CHECK_SECONDS 60u /* between checks that the model's bits have not rotted */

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
    board_wake(&w->app);
}

void pyedge_wearable_audio(pyedge_wearable *w, uint32_t ticks, const int16_t *talkers, int16_t *mix)
{
    pyedge_hearing_store(&w->hearing, ticks, talkers, true);
    pyedge_mixer_run(&w->mixer, talkers, w->sensors->audio_block, mix);
    board_wake(&w->app);
}

pyedge_suitability pyedge_wearable_judge(const pyedge_wearable *w, const pyedge_params *params)
{
    const uint32_t hertz = w->sensors->eeg_hertz; /* so that 15 times it is 1.5 % in millihertz */

    if (params->rate_millihertz < 985 * hertz || params->rate_millihertz > 1015 * hertz)
        return PYEDGE_UNSUITED_RATE;
    if (params->channels != w->sensors->channels)
        return PYEDGE_UNSUITED_CHANNELS;
    return params->talkers == PYEDGE_WEARABLE_TALKERS ? PYEDGE_SUITED : PYEDGE_UNSUITED_TALKERS;
}

bool pyedge_wearable_is_decoding(const pyedge_wearable *w)
{
    return w->wanted && !w->lent && w->app.decoder &&
           pyedge_wearable_judge(w, pyedge_get_params(w->app.decoder)) == PYEDGE_SUITED;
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

    if (pyedge_wearable_is_decoding(w)) {
        const pyedge_result *result = pyedge_stream_push(&w->app, w->row, 1, mark != 0);
        if (result && w->cue == 0) /* a wearer who is being cued must hear both talkers alike */
            pyedge_mixer_steer(&w->mixer, pyedge_get_params(w->app.decoder), result);
    }
}

static void make_lost_rows(pyedge_wearable *w, uint32_t until)
{
    while (pyedge_row_clock_missed(&w->clock, until))
        make_row(w, PYEDGE_ROW_EEG_LOST);
}

static void use_sample(pyedge_wearable *w, const volatile pyedge_eeg_sample *sample, uint32_t now)
{
    if (!pyedge_row_clock_is_punctual(&w->clock, sample->ticks)) {
        w->dropped = true;
        return;
    }
    make_lost_rows(w, sample->ticks);
    if (!pyedge_row_clock_count(&w->clock, sample->ticks))
        return;

    /* A dropped sample always leaves a mark, even if by the clock no row is missing. */
    const bool sound = sample->sound && !w->dropped;
    if (sound) {
        for (size_t c = 0; c < w->sensors->channels; c++)
            w->row[c] = sample->counts[c];
        w->leads_off = sample->leads_off;
        w->last_sound_eeg = now;
    }
    make_row(w, sound ? 0 : PYEDGE_ROW_EEG_LOST);
}

static void make_rows(pyedge_wearable *w)
{
    const board_port *port = w->app.port;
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
    w->fault = w->sensors->start_eeg();
    w->running = w->fault == 0;
    w->due = false;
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
    w->wanted = true;
    w->erasing = w->dropped = false;
    w->session = session;
    w->rows = w->rows_lost = w->rows_kept = 0;
    pyedge_row_clock_init(&w->clock, w->app.port->ticks_per_second, w->sensors->eeg_hertz);
    pyedge_stream_check(&w->app);
    restart_decoder(w);
    start_converter(w);
}

void pyedge_wearable_stop(pyedge_wearable *w)
{
    w->wanted = false;
    stop_converter(w);
    pyedge_mixer_let_go(&w->mixer);
}

void pyedge_wearable_cue(pyedge_wearable *w, uint8_t talker)
{
    w->cue = talker;
    if (talker != 0)
        pyedge_mixer_let_go(&w->mixer);
    if (w->sensors->on_cue)
        w->sensors->on_cue(talker);
}

static void step(board *b)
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

    if (!w->wanted)
        return;
    make_rows(w);
    if (w->due || b->port->ticks() - w->last_sound_eeg > b->port->ticks_per_second) {
        w->eeg_restarts += !w->due;
        start_converter(w);
    }
}

static bool within_limits(const board_port *port, const pyedge_sensors *s)
{
    const uint32_t longest_delay = s->audio_hertz * PYEDGE_WEARABLE_MAX_DELAY_MS / 1000;

    return port->ticks_per_second >= UINT32_C(1000000) &&
           port->ticks_per_second <= UINT32_C(1000000000) && s->start_eeg && s->stop_eeg &&
           s->channels >= 1 && s->channels <= PYEDGE_WEARABLE_MAX_CHANNELS && s->eeg_hertz >= 125 &&
           s->eeg_hertz <= 2000 && s->audio_hertz <= UINT32_C(48000) && s->audio_block >= 1 &&
           s->audio_block <= longest_delay &&
           2 * s->audio_block + PYEDGE_LIMITER_DELAY <= longest_delay &&
           (s->separator ? s->audio_hertz == PYEDGE_SEPARATE_HERTZ &&
                               s->audio_block % PYEDGE_SEPARATE_HOP == 0
                         : !s->ears);
}

pyedge_status pyedge_wearable_init(pyedge_wearable *w, const board_port *port,
                                   const pyedge_sensors *sensors)
{
    uint8_t *bytes = (uint8_t *)w;

    for (size_t i = 0; i < sizeof *w; i++)
        bytes[i] = 0;
    if (!within_limits(port, sensors) ||
        pyedge_hearing_init(&w->hearing, sensors->audio_hertz, sensors->audio_block,
                            sensors->eeg_hertz, port->ticks_per_second) != PYEDGE_OK)
        return PYEDGE_E_RANGE;
    pyedge_mixer_init(&w->mixer, sensors->audio_hertz);
    pyedge_row_clock_init(&w->clock, port->ticks_per_second, sensors->eeg_hertz);

    board_init(&w->app, port);
    w->sensors = sensors;
    w->extension.step = step;
    w->extension.run_command = pyedge_wearable_run_command;
    w->extension.reply = w->reply;
    w->app.extension = &w->extension;

    /* The converter is slow to start, so that is left until the sound is passing through. */
    w->wanted = w->due = true;
    board_wake(&w->app);
    return PYEDGE_OK;
}
