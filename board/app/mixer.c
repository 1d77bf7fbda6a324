#include "mixer.h"

#define HALF_Q15 16384
#define FLOOR_Q15 8231u  /* -12 dB leaves an ignored talker audible enough to turn to */
#define HOLD_SECONDS 4u  /* after the next result is due */
#define GLIDE_SLOWNESS 8 /* against the half second in which steering crosses the whole range */
#define FULL_TRUST 4u
#define PIECE 16u

void pyedge_mixer_init(pyedge_mixer *m, uint32_t audio_hertz)
{
    m->audio_hertz = audio_hertz;
    (void)pyedge_gain_init(&m->gain, PYEDGE_WEARABLE_TALKERS, FLOOR_Q15, audio_hertz / 2);
    m->steer_step_q30 = m->gain.step_q30;
    pyedge_limiter_init(&m->limiter, audio_hertz);
}

static void aim(pyedge_mixer *m, uint16_t first_talker_q15, int32_t step_q30)
{
    const uint16_t probabilities[] = {first_talker_q15,
                                      (uint16_t)(2 * HALF_Q15 - first_talker_q15)};

    pyedge_gain_steer(&m->gain, probabilities);
    m->gain.step_q30 = step_q30;
}

static void follow_orders(pyedge_mixer *m, size_t count)
{
    if (m->orders_seen != m->orders) {
        m->orders_seen = m->orders;
        m->samples_left = m->hold_samples;
        aim(m, m->first_talker_q15, m->steer_step_q30);
    }
    if (m->samples_left > count) {
        m->samples_left -= (uint32_t)count;
    } else {
        m->samples_left = 0;
        aim(m, HALF_Q15, m->steer_step_q30 / GLIDE_SLOWNESS);
    }
}

void pyedge_mixer_advance(pyedge_mixer *m, uint16_t count, uint16_t *gains_q15)
{
    follow_orders(m, count);
    pyedge_gain_advance(&m->gain, count, gains_q15);
    for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
        m->gains_q15[t] = gains_q15[t];
}

void pyedge_mixer_run(pyedge_mixer *m, const int16_t *talkers, size_t count, int16_t *mix)
{
    follow_orders(m, count);
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t size = count - done < PIECE ? count - done : PIECE;
        int32_t wide[PIECE];
        pyedge_gain_mix_wide(&m->gain, talkers + PYEDGE_WEARABLE_TALKERS * done, size, wide);
        pyedge_limiter_run(&m->limiter, wide, size, mix + done);
    }
    for (size_t t = 0; t < PYEDGE_WEARABLE_TALKERS; t++)
        m->gains_q15[t] = (uint16_t)(m->gain.gain_q30[t] >> 15);
}

void pyedge_mixer_steer(pyedge_mixer *m, const pyedge_params *params, const pyedge_result *result)
{
    if (result->flags & PYEDGE_NO_EVIDENCE)
        return;

    /* The tracker keeps its belief through minutes without evidence. So that the first good
     * window does not bring an old belief back at full strength, trust returns in steps. */
    if (m->samples_left == 0 && m->orders_seen == m->orders)
        m->trust = 0;
    if (m->trust < FULL_TRUST)
        m->trust++;
    const int32_t lean_q15 = (int32_t)result->probability_q15[0] - HALF_Q15;
    const uint64_t window_samples =
        (uint64_t)params->window * params->factor * m->audio_hertz * 1000 / params->rate_millihertz;

    m->first_talker_q15 = (uint16_t)(HALF_Q15 + lean_q15 * m->trust / (int32_t)FULL_TRUST);
    m->hold_samples = (uint32_t)window_samples + HOLD_SECONDS * m->audio_hertz;
    m->orders++;
}

void pyedge_mixer_let_go(pyedge_mixer *m)
{
    m->hold_samples = 0;
    m->orders++;
}
