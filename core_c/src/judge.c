/* The side of `steer` that takes the decoder's results.
 *
 * The brain follows a lone talker whoever the wearer would rather hear, so only a window in which
 * talkers contest is evidence. What turn-taking says of the next contest depends on the wearer's
 * HABIT: to return to the talker of the last contest, to stay with whoever held the floor, or to
 * turn to whoever cuts in. Each habit has a tracker, and a fourth weighs them by how well they
 * foresaw the evidence. The last two cancel until the EEG has shown which it is.
 *
 * Accumulator: 32 bits; probabilities times weights that sum to 2^15. Overflow: none. */
#include "logmath.h"
#include "steer.h"

enum { RETURNS, STAYS, TURNS };

#define ONE_Q15 INT32_C(32768)
#define FULL_TRUST 4u
#define TURN_WINDOWS 2u            /* without a contest, after which a lone talker has the floor */
#define LOG_ODDS_Q16 (3 * ONE_Q16) /* with which a habit foresees its talker */
#define LULL_SWITCH_Q16 1311u      /* 0.02: the chance of a switch in a window of no contest */
#define HABIT_SWITCH_Q16 33u       /* 0.0005 */

static void set_switch(pyedge_tracker *tracker, uint32_t chance_q16)
{
    tracker->log_switch_q16 = pyedge_log_word_q16(chance_q16) - LOG_ONE_Q16;
    tracker->log_keep_q16 =
        pyedge_log_word_q16((uint32_t)ONE_Q16 - tracker->talkers * chance_q16) - LOG_ONE_Q16;
}

static void start_afresh(pyedge_steer *s)
{
    for (size_t h = 0; h < PYEDGE_HABITS; h++)
        (void)pyedge_tracker_init(&s->trackers[h], s->gain.talkers, 0, 0);
    (void)pyedge_tracker_init(&s->habits, PYEDGE_HABITS, 0, 0);
    set_switch(&s->habits, HABIT_SWITCH_Q16);
    s->lull = 0;
}

void pyedge_steer_pace_of(const pyedge_steer *s, const pyedge_params *params, pyedge_pace *pace)
{
    pace->log_switch_q16 = params->log_switch_q16;
    pace->log_keep_q16 = params->log_keep_q16;
    pace->window_samples = (uint32_t)((uint64_t)params->window * params->factor * s->audio_hertz *
                                      1000 / params->rate_millihertz);
}

uint32_t pyedge_steer_take_double_talk(pyedge_steer *s, uint32_t *ticks)
{
    const uint32_t contested = s->contested_ticks - s->contested_judged;

    *ticks = s->ticks - s->ticks_judged;
    s->contested_judged += contested;
    s->ticks_judged += *ticks;
    return contested;
}

static void foresee_the_next_contest(pyedge_steer *s, unsigned speaking)
{
    if (speaking == 0 || (speaking & (speaking - 1)) != 0)
        return;
    for (size_t t = 0; t < s->gain.talkers; t++) {
        const bool holds_the_floor = speaking >> t & 1;
        s->trackers[STAYS].log_probability_q16[t] = holds_the_floor ? 0 : -LOG_ODDS_Q16;
        s->trackers[TURNS].log_probability_q16[t] = holds_the_floor ? -LOG_ODDS_Q16 : 0;
    }
}

static int32_t log_likelihood_q16(const pyedge_tracker *tracker, const int32_t *evidence_q16)
{
    int32_t sum_q16 = -4 * EVIDENCE_LIMIT_Q16;

    for (size_t t = 0; t < tracker->talkers; t++)
        sum_q16 = pyedge_log_add_q16(sum_q16, tracker->log_probability_q16[t] +
                                                  clamp(evidence_q16[t], EVIDENCE_LIMIT_Q16));
    return sum_q16;
}

static void track(pyedge_steer *s, const pyedge_pace *pace, pyedge_result *result)
{
    uint16_t beliefs_q15[PYEDGE_HABITS][PYEDGE_MAX_TALKERS], weights_q15[PYEDGE_HABITS];
    int32_t foresight_q16[PYEDGE_HABITS];
    bool agree = true;
    uint8_t talkers[PYEDGE_HABITS];

    for (size_t h = 0; h < PYEDGE_HABITS; h++) {
        pyedge_tracker *tracker = &s->trackers[h];
        tracker->log_switch_q16 = pace->log_switch_q16;
        tracker->log_keep_q16 = pace->log_keep_q16;
        if (s->lull > 0)
            set_switch(tracker, LULL_SWITCH_Q16);
        foresight_q16[h] = s->lull > 0 ? 0 : log_likelihood_q16(tracker, result->evidence_q16);
        talkers[h] = pyedge_tracker_step(tracker, result->evidence_q16, beliefs_q15[h]);
        agree = agree && talkers[h] == talkers[0];
    }
    (void)pyedge_tracker_step(&s->habits, foresight_q16, weights_q15);

    size_t best = 0;
    for (size_t t = 0; t < s->gain.talkers; t++) {
        uint32_t sum = 0, total = 0;
        for (size_t h = 0; h < PYEDGE_HABITS; h++) {
            sum += (uint32_t)weights_q15[h] * beliefs_q15[h][t];
            total += weights_q15[h];
        }
        result->probability_q15[t] = (uint16_t)(sum / total);
        best = result->probability_q15[t] > result->probability_q15[best] ? t : best;
    }
    result->talker = agree ? talkers[0] : (uint8_t)(best + 1); /* they see finer than Q15 */
}

void pyedge_steer_track(pyedge_steer *s, const pyedge_pace *pace, bool counts, unsigned speaking,
                        pyedge_result *result)
{
    if (result->index == 0 || s->habits.talkers == 0)
        start_afresh(s);
    s->lull = counts ? 0 : (uint8_t)(s->lull + (s->lull < TURN_WINDOWS));
    if (s->lull > 0) {
        result->flags |= PYEDGE_SILENT;
        for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
            result->evidence_q16[t] = result->correlation_q15[t] = 0;
    }
    if (s->lull == TURN_WINDOWS)
        foresee_the_next_contest(s, speaking);
    track(s, pace, result);
}

void pyedge_steer_believe(pyedge_steer *s, const pyedge_pace *pace, const pyedge_result *result)
{
    const unsigned faults = result->flags & PYEDGE_NO_EVIDENCE;
    const int32_t equal_q15 = ONE_Q15 / s->gain.talkers;

    /* The tracker keeps its belief through minutes without evidence. So that the first good
     * window does not bring an old belief back at full strength, trust returns in steps. */
    if (s->samples_left == 0 && s->orders_seen == s->orders)
        s->trust = 0;
    if (faults == 0)
        s->trust = (uint8_t)(s->trust + (s->trust < FULL_TRUST));
    else if (faults != PYEDGE_SILENT || s->trust == 0 || s->rule == PYEDGE_STEER_PLAIN)
        return; /* but a lull is no fault, and keeps the fading belief for the next contest */

    for (size_t t = 0; t < s->gain.talkers; t++)
        s->belief_q15[t] = (uint16_t)(equal_q15 + (result->probability_q15[t] - equal_q15) *
                                                      s->trust / (int32_t)FULL_TRUST);
    s->order_samples = pace->window_samples;
    s->orders++;
}

void pyedge_steer_judge(pyedge_steer *s, const pyedge_params *params, pyedge_result *result)
{
    uint32_t ticks;
    const uint32_t double_talk = pyedge_steer_take_double_talk(s, &ticks);
    pyedge_pace pace;

    pyedge_steer_pace_of(s, params, &pace);
    pyedge_steer_track(s, &pace, s->rule == PYEDGE_STEER_PLAIN || is_evidence(double_talk, ticks),
                       s->speaking, result);
}

void pyedge_steer_follow(pyedge_steer *s, const pyedge_params *params, const pyedge_result *result)
{
    pyedge_pace pace;

    pyedge_steer_pace_of(s, params, &pace);
    pyedge_steer_believe(s, &pace, result);
}

void pyedge_steer_let_go(pyedge_steer *s)
{
    s->ticks_judged = s->ticks;
    s->contested_judged = s->contested_ticks;
    s->trust = 0;
    s->order_samples = 0;
    s->orders++;
}
