/* What the wearer and the host choose: the settings, and the channels that a model takes. */
#include "wearable_internal.h"

/* The engine's setting behind each of the link's. The input is the wearable's own. */
static const uint8_t ENGINE_SETTINGS[PYEDGE_SETTING_COUNT] = {
    [PYEDGE_SETTING_FLOOR] = PYEDGE_ENGINE_FLOOR,
    [PYEDGE_SETTING_RAMP] = PYEDGE_ENGINE_RAMP,
    [PYEDGE_SETTING_HOLD] = PYEDGE_ENGINE_HOLD,
    [PYEDGE_SETTING_CEILING] = PYEDGE_ENGINE_CEILING,
    [PYEDGE_SETTING_STEERING] = PYEDGE_ENGINE_STEERING,
    [PYEDGE_SETTING_GUARD] = PYEDGE_ENGINE_GUARD,
};

static bool is_allowed(const pyedge_wearable *w, unsigned setting, uint32_t value)
{
    if (setting == PYEDGE_SETTING_INPUT)
        return value == 0 || (value == 1 && w->sensors->separator);
    return setting < PYEDGE_SETTING_COUNT &&
           pyedge_engine_allows(w->engine, (pyedge_engine_setting)ENGINE_SETTINGS[setting], value);
}

static void apply_settings(pyedge_wearable *w)
{
    for (unsigned i = 0; i < PYEDGE_SETTING_COUNT; i++) {
        const uint16_t value = w->settings.values[i];

        if (w->settings.given >> i & 1 && is_allowed(w, i, value))
            w->in_force[i] = value;
        if (i != PYEDGE_SETTING_INPUT)
            (void)pyedge_engine_set(w->engine, (pyedge_engine_setting)ENGINE_SETTINGS[i],
                                    w->in_force[i]);
    }
    w->ears = w->in_force[PYEDGE_SETTING_INPUT];
}

void pyedge_wearable_load_settings(pyedge_wearable *w)
{
    for (unsigned i = 0; i < PYEDGE_SETTING_COUNT; i++)
        w->in_force[i] = pyedge_engine_get(w->engine, (pyedge_engine_setting)ENGINE_SETTINGS[i]);
    w->in_force[PYEDGE_SETTING_INPUT] = w->sensors->ears;
    if (w->sensors->keeps_settings)
        pyedge_settings_load(&w->settings, &w->app.port->flash);
    apply_settings(w);
}

static bool reaches_the_settings(const pyedge_wearable *w, const pyedge_store_entry *entry)
{
    return entry->size > pyedge_wearable_capacity(w);
}

static pyedge_link_status keep(pyedge_wearable *w, pyedge_settings *changed)
{
    const pyedge_store *s = &w->app.parameters;

    if (w->sensors->keeps_settings) {
        if (reaches_the_settings(w, &s->active) || reaches_the_settings(w, &s->previous))
            return PYEDGE_LINK_E_FLASH; /* firmware without settings stored that model */
        w->app.erased = true;
        if (!pyedge_settings_save(changed, s->flash))
            return PYEDGE_LINK_E_FLASH;
    }
    w->settings = *changed;
    apply_settings(w);
    return PYEDGE_LINK_OK;
}

uint32_t pyedge_wearable_capacity(const pyedge_wearable *w)
{
    return pyedge_store_capacity(&w->app.parameters) -
           (w->sensors->keeps_settings ? w->app.port->flash.page_bytes : 0);
}

pyedge_link_status pyedge_wearable_change_settings(pyedge_wearable *w, const uint8_t *pairs,
                                                   size_t length)
{
    pyedge_settings changed = w->settings;
    bool differs = false;

    if (length % 5 != 0)
        return PYEDGE_LINK_E_LENGTH;
    for (const uint8_t *at = pairs; at != pairs + length; at += 5) {
        const uint32_t value = pyedge_get_u32(at + 1);
        if (!is_allowed(w, *at, value))
            return PYEDGE_LINK_E_SETTING;
        differs = differs || !(changed.given >> *at & 1) || changed.values[*at] != value;
        changed.given |= UINT32_C(1) << *at;
        changed.values[*at] = (uint16_t)value;
    }
    return differs ? keep(w, &changed) : PYEDGE_LINK_OK;
}

bool pyedge_wearable_is_a_map(const pyedge_wearable *w, const uint8_t *channels, size_t count)
{
    uint32_t seen = 0;

    for (size_t c = 0; c < count && c < w->sensors->channels; c++) {
        if (channels[c] >= w->sensors->channels || seen >> channels[c] & 1)
            return false;
        seen |= UINT32_C(1) << channels[c];
    }
    return count < w->sensors->channels && w->sensors->keeps_settings;
}

const uint8_t *pyedge_wearable_map_of(const pyedge_wearable *w, const pyedge_params *params)
{
    static const uint8_t ALL[PYEDGE_WEARABLE_MAX_CHANNELS] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                              8, 9, 10, 11, 12, 13, 14, 15};

    if (params->channels == w->sensors->channels)
        return ALL;
    for (const pyedge_channel_map *map = w->settings.maps; map != w->settings.maps + 2; map++)
        if (map->crc == params->crc && pyedge_wearable_is_a_map(w, map->channels, params->channels))
            return map->channels;
    return NULL;
}

/* The map of the model that a rollback would then return to must stay. */
pyedge_link_status pyedge_wearable_keep_map(pyedge_wearable *w, const pyedge_params *params,
                                            const uint8_t *channels)
{
    const pyedge_store *s = &w->app.parameters;
    const uint32_t staying = s->active.block ? s->active.crc : s->previous.crc;
    pyedge_settings changed = w->settings;
    const bool second = changed.maps[0].crc != params->crc &&
                        (changed.maps[1].crc == params->crc || changed.maps[0].crc == staying);

    changed.maps[second].crc = params->crc;
    for (size_t c = 0; c < PYEDGE_WEARABLE_MAX_CHANNELS; c++)
        changed.maps[second].channels[c] = c < params->channels ? channels[c] : 0;
    return keep(w, &changed);
}
