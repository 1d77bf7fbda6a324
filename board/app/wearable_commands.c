/* The requests that only a wearable knows, and what it adds to the others (docs/protocol.md). */
#include "stream.h"
#include "wearable_internal.h"

enum { IDENTIFY = 1, BEGIN = 2, COMMIT = 4, ROLL_BACK = 6, PUSH = 8 };
enum { SENSORS = 13, START = 14, STOP = 15, ROWS = 16, CUE = 17, SETTINGS = 18, CHOOSE = 19 };
enum { STATE_RUNNING = 1, STATE_DECODING = 2, STATE_STEERING = 4, STATE_LENT = 8 };
enum { STATE_EARS = 16, STATE_POWERING_UP = 32, STATE_KEEPS_SETTINGS = 64, STATE_HEARD_SHIFT = 8 };

#define IDENTIFY_CAPACITY 12 /* where that reply gives the largest block */
#define ENVELOPE_DEVICE 1u
#define ROWS_HEADER 12u

static void emit(pyedge_exchange *x, uint32_t value)
{
    x->out = pyedge_put_u32(x->out, value);
}

static uint32_t state_of(const pyedge_wearable *w, const pyedge_engine_status *engine)
{
    return (w->running ? STATE_RUNNING : 0u) | (w->decodes ? STATE_DECODING : 0u) |
           (engine->steering ? STATE_STEERING : 0u) | (w->lent ? STATE_LENT : 0u) |
           (engine->ears ? STATE_EARS : 0u) | (w->powering_up ? STATE_POWERING_UP : 0u) |
           (w->sensors->keeps_settings ? STATE_KEEPS_SETTINGS : 0u) |
           (uint32_t)engine->heard << STATE_HEARD_SHIFT;
}

static uint32_t leads_off(const pyedge_wearable *w)
{
    pyedge_engine_status engine;

    pyedge_engine_describe(w->engine, &engine);
    return engine.leads_off & w->powered;
}

static pyedge_link_status describe(const pyedge_wearable *w, pyedge_exchange *x)
{
    const pyedge_sensors *s = w->sensors;
    const uint8_t *map = pyedge_wearable_active_map(w);
    uint16_t gains_q15[PYEDGE_WEARABLE_TALKERS];
    pyedge_engine_status engine;

    pyedge_engine_describe(w->engine, &engine);
    pyedge_engine_gains(w->engine, gains_q15);
    emit(x, s->channels);
    emit(x, PYEDGE_WEARABLE_TALKERS);
    emit(x, s->eeg_hertz);
    emit(x, s->femtovolts_per_count);
    emit(x, s->audio_hertz);
    emit(x, 2 * s->audio_block + pyedge_engine_delay(w->engine));
    emit(x, state_of(w, &engine));
    emit(x, w->session);
    emit(x, w->rows);
    emit(x, w->rows_lost);
    emit(x, w->origin);
    emit(x, engine.eeg_millihertz);
    emit(x, w->fault);
    emit(x, w->eeg_restarts);
    emit(x, leads_off(w));
    emit(x, engine.limited_samples);
    emit(x, w->cue);
    for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
        emit(x, gains_q15[t]);
    emit(x, w->rows_bridged);
    emit(x, pyedge_engine_get(w->engine, PYEDGE_ENGINE_CHOICE));
    emit(x, w->powered);
    for (size_t c = 0; c < PYEDGE_WEARABLE_MAX_CHANNELS; c++)
        *x->out++ =
            map && c < pyedge_get_params(w->app.decoder)->channels ? (uint8_t)(map[c] + 1) : 0;
    return PYEDGE_LINK_OK;
}

static pyedge_link_status start(pyedge_wearable *w, pyedge_exchange *x)
{
    if (x->length < 4)
        return PYEDGE_LINK_E_LENGTH;
    pyedge_wearable_start(w, pyedge_get_u32(x->in));
    if (w->running || w->powering_up)
        return PYEDGE_LINK_OK;
    emit(x, w->fault);
    return PYEDGE_LINK_E_SENSORS;
}

/* Reading takes nothing away, so a lost reply loses no rows. */
static pyedge_link_status read_rows(const pyedge_wearable *w, pyedge_exchange *x)
{
    const size_t row_bytes = 1 + 3 * (w->sensors->channels + PYEDGE_WEARABLE_TALKERS);

    if (x->length < 8)
        return PYEDGE_LINK_E_LENGTH;
    uint32_t next = pyedge_get_u32(x->in + 4);
    if (pyedge_get_u32(x->in) != w->session || pyedge_is_after(next, w->rows))
        return PYEDGE_LINK_E_POSITION;
    if (w->rows - next > w->rows_kept)
        next = w->rows - w->rows_kept;

    emit(x, next);
    emit(x, w->rows);
    emit(x, leads_off(w));
    size_t room = (PYEDGE_WEARABLE_MAX_PAYLOAD - ROWS_HEADER) / row_bytes;
    for (; room > 0 && next != w->rows; room--, next++)
        for (size_t i = 0; i < row_bytes; i++)
            *x->out++ = w->history[next % PYEDGE_WEARABLE_HISTORY][i];
    return PYEDGE_LINK_OK;
}

static pyedge_link_status cue(pyedge_wearable *w, pyedge_exchange *x)
{
    if (x->length < 1)
        return PYEDGE_LINK_E_LENGTH;
    if (x->in[0] > PYEDGE_WEARABLE_TALKERS)
        return PYEDGE_LINK_E_TOO_LARGE;
    pyedge_wearable_cue(w, x->in[0]);
    emit(x, w->rows);
    return PYEDGE_LINK_OK;
}

static pyedge_link_status settings(pyedge_wearable *w, pyedge_exchange *x)
{
    const pyedge_link_status status = pyedge_wearable_change_settings(w, x->in, x->length);

    for (size_t i = 0; i < PYEDGE_SETTING_COUNT; i++)
        emit(x, w->in_force[i]);
    return status;
}

static pyedge_link_status choose(pyedge_wearable *w, const pyedge_exchange *x)
{
    if (x->length < 1)
        return PYEDGE_LINK_E_LENGTH;
    if (pyedge_engine_set(w->engine, PYEDGE_ENGINE_CHOICE, x->in[0]) != PYEDGE_OK)
        return PYEDGE_LINK_E_SETTING;
    return PYEDGE_LINK_OK;
}

static pyedge_link_status identify(pyedge_wearable *w, pyedge_exchange *x)
{
    uint8_t *const reply = x->out;
    const pyedge_link_status status = pyedge_run_command(&w->app, IDENTIFY, x);

    pyedge_put_u32(reply + IDENTIFY_CAPACITY, pyedge_wearable_capacity(w));
    return status;
}

/* The request declares the kind of envelope, and then the channels unless the model takes all. */
static pyedge_suitability judge_upload(const pyedge_wearable *w, const pyedge_params *params,
                                       const pyedge_exchange *x)
{
    const pyedge_suitability verdict = pyedge_wearable_judge(w, params);

    if (verdict != PYEDGE_SUITED)
        return verdict;
    if (params->channels != w->sensors->channels &&
        (x->length != 1u + params->channels ||
         !pyedge_wearable_is_a_map(w, x->in + 1, params->channels)))
        return PYEDGE_UNSUITED_CHANNELS;
    return x->length < 1 || x->in[0] != ENVELOPE_DEVICE ? PYEDGE_UNSUITED_ENVELOPE : PYEDGE_SUITED;
}

/* An upload that is unfinished or unsound is left for the commit itself to refuse. A model's
 * channels are kept before the model is, so that a power cut never leaves it without them. */
static pyedge_link_status commit(pyedge_wearable *w, pyedge_exchange *x)
{
    const pyedge_store *s = &w->app.parameters;
    pyedge_params params;

    if (s->expected != 0 && s->written == s->expected &&
        pyedge_params_open(&params, s->flash->base + s->spare + PYEDGE_STORE_HEADER_BYTES,
                           (size_t)s->written) == PYEDGE_OK) {
        const pyedge_suitability verdict = judge_upload(w, &params, x);
        if (verdict != PYEDGE_SUITED) {
            emit(x, (uint32_t)verdict);
            return PYEDGE_LINK_E_UNSUITED;
        }
        if (params.channels != w->sensors->channels &&
            pyedge_wearable_keep_map(w, &params, x->in + 1) != PYEDGE_LINK_OK)
            return PYEDGE_LINK_E_FLASH;
    }
    if (w->lent) /* even if the commit is refused */
        pyedge_stream_restart(&w->app);
    w->lent = false;
    return pyedge_run_command(&w->app, COMMIT, x);
}

/* The host's rows must never share a window with the sensors', so it borrows the decoder. */
static pyedge_link_status push(pyedge_wearable *w, pyedge_exchange *x)
{
    if (w->app.decoder) {
        if (!w->lent)
            pyedge_stream_restart(&w->app);
        w->lent = true;
        w->last_push = w->heard;
    }
    return pyedge_run_command(&w->app, PUSH, x);
}

static pyedge_link_status dispatch(pyedge_wearable *w, uint8_t command, pyedge_exchange *x)
{
    switch (command) {
    case IDENTIFY:
        return identify(w, x);
    case BEGIN:
        if (x->length >= 4 && pyedge_get_u32(x->in) > pyedge_wearable_capacity(w))
            return PYEDGE_LINK_E_TOO_LARGE;
        return pyedge_run_command(&w->app, BEGIN, x);
    case SETTINGS:
        return settings(w, x);
    case CHOOSE:
        return choose(w, x);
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
        return PYEDGE_LINK_OK;
    case ROWS:
        return read_rows(w, x);
    case CUE:
        return cue(w, x);
    default:
        return pyedge_run_command(&w->app, command, x);
    }
}

pyedge_link_status pyedge_wearable_run_command(pyedge_board *b, uint8_t command, pyedge_exchange *x)
{
    pyedge_wearable *w = (pyedge_wearable *)b;
    const pyedge_link_status status = dispatch(w, command, x);

    w->last_request = w->heard;
    if ((command == COMMIT || command == ROLL_BACK) && status == PYEDGE_LINK_OK)
        w->all_channels = false;
    if (b->restarted)
        pyedge_wearable_hand_over(w);
    if (b->erased) { /* even where the interrupts ran on, the erase's current disturbs the EEG */
        w->erasing = true;
        w->last_good_eeg = w->erased_at = b->port->ticks();
    }
    return status;
}
