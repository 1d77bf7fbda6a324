/* Makes the gains from who is speaking, and from the probabilities where several are.
 *
 * A talker's SPELL lasts from their first sound until a pause that is longer than those within a
 * sentence. Spells that merely touch, as at a change of turn, are no contest. Talkers CONTEST once
 * each has been heard well after the other began, and a short overlap is over as soon again. Just
 * after a contest no spell ends, so that a talker who only drew breath contests again at once.
 *
 * Durations are in ticks of about 16 ms. Accumulator: 32 bits. Overflow: none. */
#include "steer.h"

#define ONE_Q15 UINT32_C(32768)
#define PAUSE 75u   /* 1.2 s */
#define LIVELY 50u  /* 0.8 s */
#define OVERLAP 12u /* 0.2 s */
#define GLIDE_SLOWNESS 8
#define HOPS_PER_TICK 8u
#define LIFTS_PER_SECOND 32u

pyedge_status pyedge_steer_init(pyedge_steer *s, uint8_t talkers, uint32_t audio_hertz)
{
    clear_bytes(s, sizeof *s);
    if (audio_hertz < 8000 || audio_hertz > UINT32_C(96000) ||
        pyedge_gain_init(&s->gain, talkers, PYEDGE_STEER_FLOOR_Q15, audio_hertz / 2) != PYEDGE_OK)
        return PYEDGE_E_RANGE;
    s->audio_hertz = audio_hertz;
    s->turn_step_q30 = s->gain.step_q30;
    pyedge_voices_init(&s->voices, audio_hertz);
    for (size_t t = 0; t < talkers; t++)
        s->quiet[t] = PAUSE;
    s->since_contest = PAUSE;
    return pyedge_steer_set(s, PYEDGE_STEER_FLOOR_Q15, PYEDGE_STEER_RAMP_MS, PYEDGE_STEER_HOLD_MS);
}

pyedge_status pyedge_steer_set(pyedge_steer *s, uint16_t floor_q15, uint16_t ramp_ms,
                               uint16_t hold_ms)
{
    if (floor_q15 > ONE_Q15 || ramp_ms < PYEDGE_STEER_SHORTEST_RAMP_MS ||
        ramp_ms > PYEDGE_STEER_LONGEST_RAMP_MS)
        return PYEDGE_E_RANGE;
    s->gain.floor_q15 = floor_q15;
    s->step_q30 = (int32_t)((UINT32_C(1) << 30) / (s->audio_hertz * ramp_ms / 1000));
    s->hold_samples = s->audio_hertz / 10 * hold_ms / 100;
    if (s->ticks == 0 && s->samples == 0) /* no sound has passed, so there is nothing to ramp */
        (void)pyedge_gain_init(&s->gain, s->gain.talkers, floor_q15, 1);
    return PYEDGE_OK;
}

/* Sets who is speaking. Returns those who contest. */
static uint8_t follow_spells(pyedge_steer *s, uint8_t voices)
{
    const size_t talkers = s->gain.talkers;
    uint8_t speaking = 0, contesting = 0;

    for (size_t t = 0; t < talkers; t++) {
        if (s->quiet[t] == PAUSE && s->since_contest == PAUSE)
            s->age[t] = 0;
        else if (s->age[t] > 0 || s->quiet[t] < PAUSE)
            s->age[t] = (uint8_t)(s->age[t] + (s->age[t] < UINT8_MAX));
        s->quiet[t] = voices >> t & 1 ? 0 : (uint8_t)(s->quiet[t] + (s->quiet[t] < PAUSE));
        speaking |= (uint8_t)((s->quiet[t] < PAUSE) << t);
    }
    for (size_t t = 0; t < talkers; t++)
        for (size_t u = 0; u < t; u++) {
            const unsigned both = 1u << t | 1u << u;
            const unsigned since_both_began = s->age[t] < s->age[u] ? s->age[t] : s->age[u];
            const unsigned since_either = s->quiet[t] > s->quiet[u] ? s->quiet[t] : s->quiet[u];
            if ((speaking & both) == both &&
                since_both_began > since_either + (since_either > OVERLAP ? since_either : OVERLAP))
                contesting |= (uint8_t)both;
        }
    s->speaking = speaking;
    s->since_contest =
        contesting != 0 ? 0 : (uint8_t)(s->since_contest + (s->since_contest < PAUSE));
    return contesting;
}

/* The end of a contest's last pause is really one talker's turn, and so no evidence. */
static bool is_lively(const pyedge_steer *s, unsigned contesting)
{
    unsigned lively = 0;

    for (size_t t = 0; t < s->gain.talkers; t++)
        lively += contesting >> t & 1 && s->quiet[t] < LIVELY;
    return lively >= 2;
}

/* Takes a new belief, or lets the old one grow older. True while there is one. */
static bool keep_belief(pyedge_steer *s, uint32_t tick_samples)
{
    if (s->orders_seen != s->orders) {
        s->orders_seen = s->orders;
        s->samples_left = s->order_samples == 0 ? 0 : s->order_samples + s->hold_samples;
    }
    s->samples_left = s->samples_left > tick_samples ? s->samples_left - tick_samples : 0;
    return s->samples_left > 0;
}

/* The belief among these talkers alone, in place of their `shares_q15`. */
static void share_among(const pyedge_steer *s, unsigned among, bool believes, uint16_t *shares_q15)
{
    uint32_t weights[PYEDGE_MAX_TALKERS], total = 0;

    for (size_t t = 0; t < s->gain.talkers; t++) {
        weights[t] = !(among >> t & 1) ? 0 : believes ? s->belief_q15[t] + UINT32_C(1) : 1;
        total += weights[t];
    }
    for (size_t t = 0; t < s->gain.talkers; t++)
        if (weights[t] > 0)
            shares_q15[t] = (uint16_t)(weights[t] * ONE_Q15 / total);
}

/* Until spells that touch prove to be a contest, the belief counts for under 2 dB. */
static void lean(const pyedge_steer *s, uint16_t *shares_q15)
{
    uint16_t most_q15 = 0;

    for (size_t t = 0; t < s->gain.talkers; t++)
        if (s->speaking >> t & 1 && s->belief_q15[t] > most_q15)
            most_q15 = s->belief_q15[t];
    for (size_t t = 0; t < s->gain.talkers; t++)
        if (s->speaking >> t & 1)
            shares_q15[t] = (uint16_t)(ONE_Q15 - (uint32_t)(most_q15 - s->belief_q15[t]) / 4);
}

void pyedge_steer_lift(pyedge_steer *s, uint16_t least_q15)
{
    const int32_t least_q30 = (int32_t)((uint32_t)least_q15 << 15);

    s->least_q15 = least_q15;
    for (size_t t = 0; t < s->gain.talkers; t++) {
        if (s->gain.target_q30[t] < least_q30)
            s->gain.target_q30[t] = least_q30;
        if (s->gain.gain_q30[t] < least_q30)
            s->gain.step_q30 = (int32_t)((UINT32_C(1) << 30) / s->audio_hertz * LIFTS_PER_SECOND);
    }
}

void pyedge_steer_drop_belief(pyedge_steer *s)
{
    s->orders_seen = s->orders;
    s->samples_left = 0;
}

/* `is_mixture`: the sound already holds everyone, so whoever is silent needs no turning down. */
static void tick(pyedge_steer *s, uint8_t voices, uint32_t tick_samples, bool is_mixture)
{
    const size_t talkers = s->gain.talkers;
    const unsigned rule = s->rule, contesting = follow_spells(s, voices);
    const bool believes = keep_belief(s, tick_samples);
    uint16_t shares_q15[PYEDGE_MAX_TALKERS];
    int32_t step_q30 = believes ? s->step_q30 : s->step_q30 / GLIDE_SLOWNESS;

    s->double_talk = is_lively(s, contesting) ? PYEDGE_DOUBLE_TALK : 0;
    s->contested_ticks += s->double_talk != 0;
    s->ticks++;
    for (size_t t = 0; t < talkers; t++)
        shares_q15[t] = (uint16_t)(ONE_Q15 / talkers);

    if (rule == PYEDGE_STEER_PLAIN) {
        share_among(s, ~0u, believes, shares_q15);
    } else if (rule != PYEDGE_STEER_CONVERSATION) {
        for (size_t t = 0; t < talkers && rule - 1 < talkers; t++)
            shares_q15[t] = (uint16_t)(t == rule - 1 ? ONE_Q15 : 0);
        step_q30 = s->step_q30;
    } else {
        for (size_t t = 0; t < talkers; t++)
            if (is_mixture || s->speaking >> t & 1)
                shares_q15[t] = ONE_Q15;
        if (believes)
            lean(s, shares_q15);
        share_among(s, contesting, believes, shares_q15);
        if (contesting == 0)
            step_q30 = is_mixture || s->speaking ? s->turn_step_q30 : s->step_q30 / GLIDE_SLOWNESS;
    }
    pyedge_gain_steer(&s->gain, shares_q15);
    s->gain.step_q30 = step_q30;
    if (RARELY(s->least_q15 > 0))
        pyedge_steer_lift(s, s->least_q15);
}

OUT_OF_LINE void end_tick(pyedge_steer *s, uint8_t speaking)
{
    const uint8_t voices = pyedge_voices_close(&s->voices, s->gain.talkers);

    s->samples = 0;
    tick(s, speaking == PYEDGE_SPEAKING_UNKNOWN ? voices : speaking, TICK_SAMPLES(&s->voices),
         false);
}

void pyedge_steer_pass(pyedge_steer *s, size_t piece, uint8_t speaking)
{
    s->samples = (uint16_t)(s->samples + piece);
    if (s->samples == TICK_SAMPLES(&s->voices))
        end_tick(s, speaking);
}

void pyedge_steer_mix(pyedge_steer *s, const int16_t *talkers, size_t count, int32_t *mix)
{
    while (count > 0) {
        const size_t piece = steer_piece(s, count);
        pyedge_voices_add(&s->voices, s->gain.talkers, talkers, piece);
        pyedge_gain_mix_wide(&s->gain, talkers, piece, mix);
        pyedge_steer_pass(s, piece, PYEDGE_SPEAKING_UNKNOWN);
        talkers += piece * s->gain.talkers;
        mix += piece;
        count -= piece;
    }
}

void pyedge_steer_hop(pyedge_steer *s, const pyedge_scene *scene, uint16_t *gain_q15)
{
    pyedge_gain_advance(&s->gain, PYEDGE_SEPARATE_HOP, gain_q15);
    if (++s->hops == HOPS_PER_TICK) {
        s->hops = 0;
        tick(s, scene->voices, HOPS_PER_TICK * PYEDGE_SEPARATE_HOP, true);
    }
}
