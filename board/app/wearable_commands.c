/* The requests that only a wearable knows, and what it adds to the others (docs/protocol.md). */
#include "stream.h"
#include "wearable_internal.h"

enum { COMMIT = 4, PUSH = 8, SENSORS = 13, START = 14, STOP = 15, ROWS = 16, CUE = 17 };
enum {
    STATE_RUNNING = 1,
    STATE_DECODING = 2,
    STATE_STEERING = 4,
    STATE_LENT = 8,
    STATE_EARS = 16,
    STATE_HEARD_SHIFT = 8
};

#define ENVELOPE_DEVICE 1u
#define ROWS_HEADER 12u

static void emit(exchange *x, uint32_t value)
{
    x->out = put_u32(x->out, value);
}

static link_status describe(const pyedge_wearable *w, exchange *x)
{
    const pyedge_sensors *s = w->sensors;
    const uint64_t second_q16 = (uint64_t)w->app.port->ticks_per_second << 16;

    emit(x, s->channels);
    emit(x, PYEDGE_WEARABLE_TALKERS);
    emit(x, s->eeg_hertz);
    emit(x, s->femtovolts_per_count);
    emit(x, s->audio_hertz);
    emit(x, 2 * s->audio_block + PYEDGE_LIMITER_DELAY);
    emit(x, (w->running ? STATE_RUNNING : 0u) |
                (pyedge_wearable_is_decoding(w) ? STATE_DECODING : 0u) |
                (w->mixer.samples_left > 0 ? STATE_STEERING : 0u) | (w->lent ? STATE_LENT : 0u) |
                (w->separating ? STATE_EARS | (unsigned)w->heard << STATE_HEARD_SHIFT : 0u));
    emit(x, w->session);
    emit(x, w->rows);
    emit(x, w->rows_lost);
    emit(x, w->origin);
    emit(x, (uint32_t)(second_q16 * 1000 / w->clock.period_q16));
    emit(x, w->fault);
    emit(x, w->eeg_restarts);
    emit(x, w->leads_off);
    emit(x, w->mixer.limiter.limited);
    emit(x, w->cue);
    for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
        emit(x, w->mixer.gains_q15[t]);
    return LINK_OK;
}

static link_status start(pyedge_wearable *w, exchange *x)
{
    if (x->length < 4)
        return LINK_E_LENGTH;
    pyedge_wearable_start(w, get_u32(x->in));
    if (w->running)
        return LINK_OK;
    emit(x, w->fault);
    return LINK_E_SENSORS;
}

/* Reading takes nothing away, so a lost reply loses no rows. */
static link_status read_rows(const pyedge_wearable *w, exchange *x)
{
    const size_t row_bytes = 1 + 3 * (w->sensors->channels + PYEDGE_WEARABLE_TALKERS);

    if (x->length < 8)
        return LINK_E_LENGTH;
    uint32_t next = get_u32(x->in + 4);
    if (get_u32(x->in) != w->session || pyedge_is_after(next, w->rows))
        return LINK_E_POSITION;
    if (w->rows - next > w->rows_kept)
        next = w->rows - w->rows_kept;

    emit(x, next);
    emit(x, w->rows);
    emit(x, w->leads_off);
    size_t room = (PYEDGE_WEARABLE_MAX_PAYLOAD - ROWS_HEADER) / row_bytes;
    for (; room > 0 && next != w->rows; room--, next++)
        for (size_t i = 0; i < row_bytes; i++)
            *x->out++ = w->history[next % PYEDGE_WEARABLE_HISTORY][i];
    return LINK_OK;
}

static link_status cue(pyedge_wearable *w, exchange *x)
{
    if (x->length < 1)
        return LINK_E_LENGTH;
    if (x->in[0] > PYEDGE_WEARABLE_TALKERS)
        return LINK_E_TOO_LARGE;
    pyedge_wearable_cue(w, x->in[0]);
    emit(x, w->rows);
    return LINK_OK;
}

/* An upload that is unfinished or unsound passes here, for the commit itself to refuse. */
static pyedge_suitability judge_upload(const pyedge_wearable *w, const exchange *x)
{
    const store *s = &w->app.parameters;
    pyedge_params params;

    if (s->expected == 0 || s->written != s->expected ||
        pyedge_params_open(&params, s->flash->base + s->spare + STORE_HEADER_BYTES,
                           (size_t)s->written) != PYEDGE_OK)
        return PYEDGE_SUITED;
    const pyedge_suitability verdict = pyedge_wearable_judge(w, &params);
    if (verdict == PYEDGE_SUITED && (x->length < 1 || x->in[0] != ENVELOPE_DEVICE))
        return PYEDGE_UNSUITED_ENVELOPE;
    return verdict;
}

static link_status commit(pyedge_wearable *w, exchange *x)
{
    const pyedge_suitability verdict = judge_upload(w, x);

    if (verdict != PYEDGE_SUITED) {
        emit(x, (uint32_t)verdict);
        return LINK_E_UNSUITED;
    }
    w->lent = false;
    return pyedge_run_command(&w->app, COMMIT, x);
}

/* The host's rows must never share a window with the sensors', so it borrows the decoder. */
static link_status push(pyedge_wearable *w, exchange *x)
{
    if (w->app.decoder) {
        if (!w->lent)
            pyedge_stream_restart(&w->app);
        w->lent = true;
        w->last_push = w->hearing.written;
    }
    return pyedge_run_command(&w->app, PUSH, x);
}

static link_status dispatch(pyedge_wearable *w, uint8_t command, exchange *x)
{
    switch (command) {
    case COMMIT:
        return commit(w, x);
    case PUSH:
        return push(w, x);
    case SENSORS:
        return describe(w, x);
    case START:
        return start(w, x);
    case STOP:
        pyedge_wearable_stop(w);
        return LINK_OK;
    case ROWS:
        return read_rows(w, x);
    case CUE:
        return cue(w, x);
    default:
        return pyedge_run_command(&w->app, command, x);
    }
}

link_status pyedge_wearable_run_command(board *b, uint8_t command, exchange *x)
{
    pyedge_wearable *w = (pyedge_wearable *)b;
    const link_status status = dispatch(w, command, x);

    w->last_request = w->hearing.written;
    if (b->restarted) {
        w->origin = w->rows;
        pyedge_mixer_let_go(&w->mixer);
    }
    if (b->erased) { /* even where the interrupts ran on, the erase's current disturbs the EEG */
        w->erasing = true;
        w->last_sound_eeg = w->erased_at = b->port->ticks();
    }
    return status;
}
