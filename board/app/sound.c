/* The audio interrupt: the wearer's controls, steering and the limiter.
 *
 * It needs nothing from the main loop, which only says what it believes, and for how long. So
 * whatever goes wrong there, the sound carries on under its ceiling, and the button still works. */
#include "wearable_internal.h"

#define PIECE 32u
#define BOUNCE_MS 30u

/* Each press goes on: from the EEG's choice to talker 1, to talker 2, to off, and back. */
static void watch_button(pyedge_wearable *w)
{
    const pyedge_sensors *s = w->sensors;

    if (!s->button_is_down || s->button_is_down() == w->button_was_down) {
        w->button_samples = 0;
        return;
    }
    w->button_samples += s->audio_block;
    if (w->button_samples * 1000 < BOUNCE_MS * s->audio_hertz)
        return;
    w->button_samples = 0;
    w->button_was_down = !w->button_was_down;
    if (w->button_was_down)
        w->choice =
            (uint8_t)(w->choice == PYEDGE_WEARABLE_TALKERS ? PYEDGE_STEER_OFF : w->choice + 1u);
}

void pyedge_wearable_follow_controls(pyedge_wearable *w)
{
    watch_button(w);
    if (w->settings_changed) {
        w->settings_changed = false;
        (void)pyedge_steer_set(&w->steer, w->in_force[PYEDGE_SETTING_FLOOR],
                               w->in_force[PYEDGE_SETTING_RAMP], w->in_force[PYEDGE_SETTING_HOLD]);
        w->limiter.ceiling = w->in_force[PYEDGE_SETTING_CEILING];
    }

    /* A wearer who is being cued must hear both talkers alike, as the plain rule has it when it
     * is given no results. */
    if (w->cue != 0)
        w->steer.rule = PYEDGE_STEER_PLAIN;
    else
        w->steer.rule = w->choice != 0 ? w->choice : (uint8_t)w->in_force[PYEDGE_SETTING_STEERING];
}

void pyedge_wearable_audio(pyedge_wearable *w, uint32_t ticks, const int16_t *talkers, int16_t *mix)
{
    const size_t count = w->sensors->audio_block;

    pyedge_wearable_follow_controls(w);
    pyedge_hearing_store(&w->hearing, ticks, talkers, true);
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t size = count - done < PIECE ? count - done : PIECE;
        int32_t wide[PIECE];
        pyedge_steer_mix(&w->steer, talkers + PYEDGE_WEARABLE_TALKERS * done, size, wide);
        pyedge_limiter_run(&w->limiter, wide, size, mix + done);
    }
    pyedge_board_wake(&w->app);
}
