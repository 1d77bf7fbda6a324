/* What the wearer and the host choose: the settings, and the channels that a model takes. */
#include "wearable_internal.h"

static bool is_allowed(const pyedge_wearable *w, unsigned setting, uint32_t value)
{
    switch (setting) {
    case PYEDGE_SETTING_FLOOR:
        return value <= UINT32_C(32768);
    case PYEDGE_SETTING_RAMP:
        return value >= PYEDGE_STEER_SHORTEST_RAMP_MS && value <= PYEDGE_STEER_LONGEST_RAMP_MS;
    case PYEDGE_SETTING_HOLD:
        return value <= UINT32_C(60000);
    case PYEDGE_SETTING_CEILING:
        return value >= 1 && value <= INT16_MAX;
    case PYEDGE_SETTING_INPUT:
        return value == 0 || (value == 1 && w->sensors->separator);
    case PYEDGE_SETTING_STEERING:
        return value == PYEDGE_STEER_CONVERSATION || value == PYEDGE_STEER_PLAIN ||
               value == PYEDGE_STEER_OFF;
    default:
        return false;
    }
}

void pyedge_wearable_apply_settings(pyedge_wearable *w)
{
    const uint32_t defaults[PYEDGE_SETTING_COUNT] = {
        PYEDGE_STEER_FLOOR_Q15, PYEDGE_STEER_RAMP_MS,     PYEDGE_STEER_HOLD_MS, INT16_MAX,
        w->sensors->ears,       PYEDGE_STEER_CONVERSATION};

    for (unsigned i = 0; i < PYEDGE_SETTING_COUNT; i++) {
        const uint32_t value = w->settings.values[i];
        const bool is_given = w->settings.given >> i & 1 && is_allowed(w, i, value);
        w->in_force[i] = (uint16_t)(is_given ? value : defaults[i]);
    }
    w->settings_changed = true;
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
    pyedge_wearable_apply_settings(w);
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
        changed.values[*at] = value;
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
