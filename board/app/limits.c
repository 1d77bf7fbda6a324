/* What a wearable asks of its port, and why it refuses one. */
#include "wearable_internal.h"

pyedge_status pyedge_wearable_check_port(const pyedge_board_port *port, const pyedge_sensors *s)
{
    const uint32_t longest_delay = s->audio_hertz * PYEDGE_WEARABLE_MAX_DELAY_MS / 1000;
    const pyedge_board_flash *flash = &port->flash;

    if (port->ticks_per_second < UINT32_C(1000000) || port->ticks_per_second > UINT32_C(1000000000))
        return PYEDGE_E_PORT_TICKS;
    if (!s->start_eeg || !s->stop_eeg)
        return PYEDGE_E_PORT_CALLBACKS;
    if (s->channels < 1 || s->channels > PYEDGE_WEARABLE_MAX_CHANNELS)
        return PYEDGE_E_PORT_CHANNELS;
    if (s->eeg_hertz < 125 || s->eeg_hertz > 2000)
        return PYEDGE_E_PORT_EEG_RATE;
    if (s->audio_hertz < 8000 || s->audio_hertz > UINT32_C(48000))
        return PYEDGE_E_PORT_AUDIO_RATE;
    if (s->audio_block < 1 || s->audio_block > (longest_delay - PYEDGE_LIMITER_DELAY) / 2)
        return PYEDGE_E_PORT_BLOCK;
    if (s->ears && !s->separator)
        return PYEDGE_E_PORT_SEPARATOR;
    if (s->separator &&
        (s->audio_hertz != PYEDGE_SEPARATE_HERTZ || s->audio_block % PYEDGE_SEPARATE_HOP != 0))
        return PYEDGE_E_PORT_HOPS;
    if (s->keeps_settings &&
        (flash->page_bytes < PYEDGE_SETTINGS_BYTES || flash->slot_bytes / 2 < flash->page_bytes))
        return PYEDGE_E_PORT_FLASH;
    return s->microphone_dbfs > 0 ? PYEDGE_E_PORT_MICROPHONES : PYEDGE_OK;
}

const char *pyedge_wearable_explain(pyedge_status status)
{
    switch (status) {
    case PYEDGE_OK:
        return "the port is accepted";
    case PYEDGE_E_PORT_TICKS:
        return "ticks_per_second must be from 1 MHz to 1 GHz";
    case PYEDGE_E_PORT_CALLBACKS:
        return "start_eeg and stop_eeg must both be given";
    case PYEDGE_E_PORT_CHANNELS:
        return "channels must be from 1 to 16";
    case PYEDGE_E_PORT_EEG_RATE:
        return "eeg_hertz must be from 125 to 2000";
    case PYEDGE_E_PORT_AUDIO_RATE:
        return "audio_hertz must be from 8000 to 48000";
    case PYEDGE_E_PORT_BLOCK:
        return "audio_block must be 1 or more, and two blocks and 32 samples must fit in 10 ms";
    case PYEDGE_E_PORT_SEPARATOR:
        return "ears needs a separator";
    case PYEDGE_E_PORT_HOPS:
        return "a separator needs an audio_hertz of 16000, and an audio_block of 32 or 64";
    case PYEDGE_E_PORT_FLASH:
        return "keeps_settings needs slots of two pages or more, and pages of 80 bytes or more";
    case PYEDGE_E_PORT_MICROPHONES:
        return "microphone_dbfs must be negative, or 0 if it is unknown";
    default:
        return "this is no refusal of a port";
    }
}
