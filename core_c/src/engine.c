/* An engine's life: its memory, its model, its settings, and what it tells about itself. */
#include "engine.h"
#include "logmath.h"

#define ENGINE_FIXED_BYTES PYEDGE_PAD8(sizeof(pyedge_engine))
#define LONGEST_BLOCK_MS 20u
#define PATIENCE_MS 25u /* for a sample or a block of audio, before its row is given up */
#define LONGEST_HOLD_MS UINT32_C(60000)
#define CEILING_ABOVE_94_DB 6
#define NEPERS_PER_DB_Q16 INT32_C(7545)

typedef char engine_fits_its_macro[ENGINE_FIXED_BYTES + 4ul * EEG_QUEUE * SAMPLE_COUNTS + 32 <=
                                           PYEDGE_ENGINE_BYTES(0, 0, 0)
                                       ? 1
                                       : -1];

static bool is_timed_well(const pyedge_engine_config *c)
{
    return c->channels > 0 && c->eeg_hertz >= higher(c->audio_hertz / 1024, 32) &&
           c->eeg_hertz <= c->audio_hertz / 4 && c->ticks_per_second >= UINT32_C(1000000) &&
           c->ticks_per_second <= UINT32_C(1000000000);
}

static bool is_within_limits(const pyedge_engine_config *c)
{
    if (c->separator && (c->talkers != 2 || c->audio_hertz != PYEDGE_SEPARATE_HERTZ ||
                         c->block % PYEDGE_SEPARATE_HOP != 0 || c->levels))
        return false;
    return c->talkers >= 2 && c->talkers <= PYEDGE_MAX_TALKERS && c->audio_hertz >= 8000 &&
           c->audio_hertz <= UINT32_C(96000) && c->block >= 1 &&
           c->block <= c->audio_hertz * LONGEST_BLOCK_MS / 1000 &&
           c->channels <= PYEDGE_MAX_CHANNELS && c->decoder_bytes < UINT32_C(1) << 30 &&
           c->microphone_dbfs <= 0 && (c->eeg_hertz == 0 || is_timed_well(c));
}

static uint32_t row_words(const pyedge_engine_config *c)
{
    return (BRIDGE_ROWS + UINT32_C(1)) * ((uint32_t)c->channels + c->talkers);
}

static uint32_t queue_words(const pyedge_engine_config *c)
{
    return c->eeg_hertz == 0 ? 0 : EEG_QUEUE * (SAMPLE_COUNTS + (uint32_t)c->channels);
}

FOR_SIZE uint32_t pyedge_engine_size(const pyedge_engine_config *c)
{
    if (!is_within_limits(c))
        return 0;
    return ENGINE_FIXED_BYTES + PYEDGE_PAD8(c->decoder_bytes) +
           4 * (row_words(c) + queue_words(c)) + 2 * ring_length(c) * c->talkers;
}

static uint16_t default_ceiling(int8_t microphone_dbfs)
{
    const int32_t gain_q16 =
        pyedge_exp_q16((microphone_dbfs + CEILING_ABOVE_94_DB) * NEPERS_PER_DB_Q16);

    return (uint16_t)lower(higher((uint32_t)gain_q16 / 2, 1), INT16_MAX);
}

FOR_SIZE static void lay_out(pyedge_engine *e, const pyedge_engine_config *c)
{
    uint8_t *const arrays = (uint8_t *)e + ENGINE_FIXED_BYTES;

    e->decoder_memory = arrays;
    e->mapped_row = (int32_t *)(void *)(arrays + PYEDGE_PAD8(c->decoder_bytes));
    e->rows = e->mapped_row + row_length(e);
    e->samples = (uint32_t *)(e->mapped_row + row_words(c));
    pyedge_ring_init(&e->ring, (int16_t *)(void *)(e->samples + queue_words(c)), c);
}

FOR_SIZE pyedge_status pyedge_engine_init(pyedge_engine **engine, void *memory, size_t size,
                                          const pyedge_engine_config *c)
{
    pyedge_engine *const e = (pyedge_engine *)memory;

    if (!engine || !memory || !c || !IS_ALIGNED(memory, 64))
        return PYEDGE_E_ALIGNMENT;
    if (!is_within_limits(c))
        return PYEDGE_E_RANGE;
    if (size < pyedge_engine_size(c))
        return PYEDGE_E_MEMORY;
    clear_bytes(e, (size_t)pyedge_engine_size(c));
    e->channels = c->channels;
    e->talkers = c->talkers;
    e->block = c->block;
    e->eeg_hertz = c->eeg_hertz;
    e->decoder_bytes = c->decoder_bytes;
    e->separator = c->separator;
    e->on_row = c->on_row;
    e->context = c->context;
    e->patience = c->ticks_per_second / 1000 * PATIENCE_MS;
    lay_out(e, c);
    pyedge_engine_restart(e);

    (void)pyedge_steer_init(&e->steer, c->talkers, c->audio_hertz);
    (void)pyedge_limiter_init(&e->limiter, c->audio_hertz);
    e->limiter.least_q15 = UINT16_C(32768);
    e->settings[PYEDGE_ENGINE_FLOOR] = PYEDGE_STEER_FLOOR_Q15;
    e->settings[PYEDGE_ENGINE_RAMP] = PYEDGE_STEER_RAMP_MS;
    e->settings[PYEDGE_ENGINE_HOLD] = PYEDGE_STEER_HOLD_MS;
    e->settings[PYEDGE_ENGINE_CEILING] = default_ceiling(c->microphone_dbfs);
    e->settings[PYEDGE_ENGINE_GUARD] = 1;
    e->settings_changed = true;
    *engine = e;
    return pyedge_engine_expect(e, 1000, -pyedge_log_word_q16(1000),
                                pyedge_log_word_q16(1000u - c->talkers) -
                                    pyedge_log_word_q16(1000));
}

FOR_SIZE void pyedge_engine_restart(pyedge_engine *e)
{
    if (e->decoder && e->clock.started) { /* the next sample does not follow the last */
        pyedge_mark_gap(e->decoder);
        e->had_a_hole = true;
    }
    if (e->eeg_hertz > 0)
        pyedge_row_clock_init(&e->clock, e->ring.ticks_per_second, e->eeg_hertz);
    e->samples_out = e->samples_in;
    e->placed = e->dropped = false;
    e->credit = 0;
}

/* ---- The model ---- */

FOR_SIZE static bool suits(const pyedge_engine *e, const pyedge_params *p, const uint8_t *map)
{
    const uint32_t hertz = e->eeg_hertz; /* so that 15 times it is 1.5 % in millihertz */

    for (size_t c = 0; map && c < p->channels; c++)
        if (map[c] >= e->channels)
            return false;
    return p->talkers == e->talkers &&
           (map ? p->channels <= e->channels : p->channels == e->channels) &&
           (hertz == 0 ||
            (p->rate_millihertz >= 985 * hertz && p->rate_millihertz <= 1015 * hertz));
}

FOR_SIZE pyedge_status pyedge_engine_attach(pyedge_engine *e, pyedge_decoder *decoder,
                                            const uint8_t *map)
{
    if (decoder && !suits(e, pyedge_get_params(decoder), map))
        return PYEDGE_E_SHAPE;
    if (decoder)
        pyedge_steer_pace_of(&e->steer, pyedge_get_params(decoder), &e->pace);
    e->decoder = decoder;
    e->map = decoder ? map : NULL;
    e->window_rows = e->double_talk_rows = e->window_voices = 0;
    e->had_a_hole = false;
    pyedge_steer_let_go(&e->steer);
    return PYEDGE_OK;
}

FOR_SIZE pyedge_status pyedge_engine_load(pyedge_engine *e, const void *block, size_t size,
                                          const uint8_t *map)
{
    pyedge_params params;
    pyedge_decoder *decoder;
    pyedge_status status = pyedge_params_open(&params, block, size);

    if (status == PYEDGE_OK && !suits(e, &params, map))
        status = PYEDGE_E_SHAPE;
    if (status == PYEDGE_OK)
        status = pyedge_init(&decoder, e->decoder_memory, (size_t)e->decoder_bytes, block, size);
    if (status != PYEDGE_OK)
        return status;

    /* If there is room for a frame as well, rows that come singly cost little more than frames. */
    const uint32_t used = pyedge_state_size(&params);
    (void)pyedge_gather(decoder, (int32_t *)e->decoder_memory + used / 4,
                        (size_t)((e->decoder_bytes - used) / 4));
    return pyedge_engine_attach(e, decoder, map);
}

FOR_SIZE pyedge_status pyedge_engine_expect(pyedge_engine *e, uint16_t window_ms,
                                            int32_t log_switch_q16, int32_t log_keep_q16)
{
    pyedge_tracker trial;

    if (window_ms == 0 ||
        pyedge_tracker_init(&trial, e->talkers, log_switch_q16, log_keep_q16) != PYEDGE_OK)
        return PYEDGE_E_RANGE;
    e->pace.log_switch_q16 = log_switch_q16;
    e->pace.log_keep_q16 = log_keep_q16;
    e->pace.window_samples = e->steer.audio_hertz / 10 * window_ms / 100;
    return PYEDGE_OK;
}

/* ---- Settings ---- */

FOR_SIZE bool pyedge_engine_allows(const pyedge_engine *e, pyedge_engine_setting setting,
                                   uint32_t value)
{
    switch (setting) {
    case PYEDGE_ENGINE_FLOOR:
        return value <= UINT32_C(32768);
    case PYEDGE_ENGINE_RAMP:
        return value >= PYEDGE_STEER_SHORTEST_RAMP_MS && value <= PYEDGE_STEER_LONGEST_RAMP_MS;
    case PYEDGE_ENGINE_HOLD:
        return value <= LONGEST_HOLD_MS;
    case PYEDGE_ENGINE_CEILING:
        return value >= 1 && value <= INT16_MAX;
    case PYEDGE_ENGINE_STEERING:
        return value == PYEDGE_STEER_CONVERSATION || value == PYEDGE_STEER_PLAIN ||
               value == PYEDGE_STEER_OFF;
    case PYEDGE_ENGINE_CHOICE:
        return value <= e->talkers || value == PYEDGE_STEER_OFF;
    case PYEDGE_ENGINE_GUARD:
    case PYEDGE_ENGINE_CALIBRATING:
        return value <= 1;
    }
    return false;
}

FOR_SIZE pyedge_status pyedge_engine_set(pyedge_engine *e, pyedge_engine_setting setting,
                                         uint32_t value)
{
    if (!pyedge_engine_allows(e, setting, value))
        return PYEDGE_E_RANGE;
    e->settings[setting] = (uint16_t)value;
    e->settings_changed = true;
    return PYEDGE_OK;
}

uint16_t pyedge_engine_get(const pyedge_engine *e, pyedge_engine_setting setting)
{
    return (unsigned)setting < SETTINGS ? e->settings[setting] : 0;
}

/* While calibrating, every window is evidence, as under the plain rule. */
uint8_t pyedge_engine_rule(const pyedge_engine *e)
{
    const uint16_t choice = e->settings[PYEDGE_ENGINE_CHOICE];

    if (e->settings[PYEDGE_ENGINE_CALIBRATING])
        return PYEDGE_STEER_PLAIN;
    return (uint8_t)(choice != 0 ? choice : e->settings[PYEDGE_ENGINE_STEERING]);
}

/* The flag is cleared first, so that a change which interrupts this is taken by the next block. */
FOR_SIZE void pyedge_engine_apply_settings(pyedge_engine *e)
{
    const volatile uint16_t *const settings = e->settings;

    e->settings_changed = false;
    const uint16_t floor_q15 = settings[PYEDGE_ENGINE_FLOOR];
    const bool guards =
        settings[PYEDGE_ENGINE_GUARD] && settings[PYEDGE_ENGINE_CHOICE] != PYEDGE_STEER_OFF;

    (void)pyedge_steer_set(&e->steer, floor_q15, settings[PYEDGE_ENGINE_RAMP],
                           settings[PYEDGE_ENGINE_HOLD]);
    e->steer.rule = pyedge_engine_rule(e);
    e->limiter.ceiling = settings[PYEDGE_ENGINE_CEILING];
    e->limiter.guard.floor_q15 = guards ? floor_q15 : UINT16_C(32768);
    if (settings[PYEDGE_ENGINE_CALIBRATING]) /* and no result is followed meanwhile */
        pyedge_steer_drop_belief(&e->steer);
}

/* ---- What it tells ---- */

uint32_t pyedge_engine_delay(const pyedge_engine *e)
{
    return e->separating ? PYEDGE_SEPARATE_DELAY : PYEDGE_LIMITER_DELAY;
}

void pyedge_engine_gains(const pyedge_engine *e, uint16_t *gains_q15)
{
    for (size_t t = 0; t < e->talkers; t++)
        gains_q15[t] = (uint16_t)(e->steer.gain.gain_q30[t] >> 15);
}

uint8_t pyedge_engine_voices(const pyedge_engine *e)
{
    return voices_of(e);
}

FOR_SIZE void pyedge_engine_describe(const pyedge_engine *e, pyedge_engine_status *status)
{
    const uint64_t second_q16 = (uint64_t)e->ring.ticks_per_second << 16;
    const uint8_t rule = e->steer.rule;

    status->eeg_millihertz =
        e->eeg_hertz == 0 ? 0 : (uint32_t)(second_q16 * 1000 / e->clock.period_q16);
    status->leads_off = e->leads_off;
    status->limited_samples = e->limiter.limited;
    status->ears = e->separating;
    status->heard = status->ears ? e->separator->locator.scene.heard : e->steer.speaking;
    status->steering = (rule == PYEDGE_STEER_CONVERSATION || rule == PYEDGE_STEER_PLAIN) &&
                       e->steer.samples_left > 0;
}
