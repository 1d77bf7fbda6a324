/* The audio interrupt of a wearable with stereo output. It is a file of its own, so that only
 * firmware that calls it links the stage `separate`. */
#include "pyedge_compiler.h"
#include "wearable_internal.h"

#define LONGEST_BLOCK (PYEDGE_SEPARATE_HERTZ / 1000u * PYEDGE_WEARABLE_MAX_DELAY_MS / 2u)

typedef char either_input_is_delayed_alike[PYEDGE_SEPARATE_DELAY == PYEDGE_LIMITER_DELAY ? 1 : -1];

static void pass_talkers(pyedge_wearable *w, uint32_t ticks, const int16_t *talkers,
                         int16_t *stereo)
{
    pyedge_wearable_audio(w, ticks, talkers, stereo);
    PYEDGE_UNROLL
    for (size_t i = w->sensors->audio_block; i-- > 0;)
        stereo[2 * i] = stereo[2 * i + 1] = stereo[i];
}

static void pass_ears(pyedge_wearable *w, uint32_t ticks, const int16_t *ears, int16_t *stereo)
{
    const uint32_t per_sample = w->app.port->ticks_per_second / PYEDGE_SEPARATE_HERTZ;
    pyedge_separator *separator = w->sensors->separator;
    int16_t talkers[2 * LONGEST_BLOCK];
    bool are_apart = true;

    pyedge_wearable_follow_controls(w);
    for (size_t at = 0; at < 2 * w->sensors->audio_block; at += 2 * PYEDGE_SEPARATE_HOP) {
        uint16_t gains_q15[PYEDGE_WEARABLE_TALKERS];

        w->heard = pyedge_separate(separator, ears + at, talkers + at);
        are_apart = are_apart && w->heard & PYEDGE_HEARD_APART;
        pyedge_steer_hop(&w->steer, &separator->locator.scene, gains_q15);
        pyedge_separate_mix(separator, gains_q15, stereo + at);
        pyedge_limiter_hop(&w->limiter, ears + at, stereo + at);
    }
    pyedge_hearing_store(&w->hearing, ticks - PYEDGE_SEPARATE_DELAY * per_sample, talkers,
                         are_apart);
    pyedge_board_wake(&w->app);
}

void pyedge_wearable_stereo(pyedge_wearable *w, uint32_t ticks, const int16_t *input,
                            int16_t *stereo)
{
    const bool ears = w->in_force[PYEDGE_SETTING_INPUT];

    if (ears != w->separating) { /* what was learned and held back is of the other input */
        pyedge_separator_init(w->sensors->separator);
        for (size_t i = 0; i < PYEDGE_LIMITER_DELAY; i++)
            w->limiter.delayed[i] = 0;
    }
    w->separating = ears;
    if (ears)
        pass_ears(w, ticks, input, stereo);
    else
        pass_talkers(w, ticks, input, stereo);
}
