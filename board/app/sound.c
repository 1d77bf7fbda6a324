/* The audio interrupt: the wearer's button, and the engine.
 *
 * It needs nothing from the main loop. So whatever goes wrong there, the sound carries on under its
 * ceiling, and the button still works. */
#include "wearable_internal.h"

#define BOUNCE_MS 30u

/* Each press goes on: from the EEG's choice to talker 1, to talker 2, to off, and back. */
static void watch_button(pyedge_wearable *w)
{
    const pyedge_sensors *s = w->sensors;

    if (s->button_is_down() == w->button_was_down) {
        w->button_samples = 0;
        return;
    }
    w->button_samples += s->audio_block;
    if (w->button_samples * 1000 < BOUNCE_MS * s->audio_hertz)
        return;
    w->button_samples = 0;
    w->button_was_down = !w->button_was_down;

    const uint16_t choice = pyedge_engine_get(w->engine, PYEDGE_ENGINE_CHOICE);
    if (w->button_was_down)
        (void)pyedge_engine_set(w->engine, PYEDGE_ENGINE_CHOICE,
                                choice == PYEDGE_WEARABLE_TALKERS ? PYEDGE_STEER_OFF
                                                                  : (uint8_t)(choice + 1u));
}

void pyedge_wearable_end_block(pyedge_wearable *w)
{
    if (w->sensors->button_is_down)
        watch_button(w);
    w->heard += w->sensors->audio_block;
    pyedge_board_wake(&w->app);
}

void pyedge_wearable_audio(pyedge_wearable *w, uint32_t ticks, const int16_t *talkers, int16_t *mix)
{
    pyedge_engine_audio(w->engine, ticks, talkers, mix);
    pyedge_wearable_end_block(w);
}
