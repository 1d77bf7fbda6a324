/* The forward filter of Heintz, Francart and Bertrand (their equations 9 and 10), in logs.
 *
 * Because the probabilities sum to one, the transition for talker j reduces to
 * (1 - N p) P_j + p: one log-sum-exp each. That also floors the prior at ln p, so the
 * state stays within [-600, 0] nats however long the run. */
#include "logmath.h"
#include "params.h"

FOR_SIZE pyedge_status pyedge_tracker_init(pyedge_tracker *tracker, uint8_t talkers,
                                           int32_t log_switch_q16, int32_t log_keep_q16)
{
    if (talkers < 2 || talkers > PYEDGE_MAX_TALKERS || log_switch_q16 > 0 || log_keep_q16 > 0 ||
        log_switch_q16 < -LOG_LIMIT_Q16 || log_keep_q16 < -LOG_LIMIT_Q16)
        return PYEDGE_E_RANGE;
    tracker->talkers = talkers;
    tracker->log_switch_q16 = log_switch_q16;
    tracker->log_keep_q16 = log_keep_q16;
    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
        tracker->log_probability_q16[t] = -pyedge_log_q16(talkers);
    return PYEDGE_OK;
}

FOR_SIZE uint8_t pyedge_tracker_step(pyedge_tracker *tracker, const int32_t *evidence_q16,
                                     uint16_t *probability_q15)
{
    int32_t *log_p = tracker->log_probability_q16;
    const size_t talkers = tracker->talkers;
    size_t best = 0;

    for (size_t t = 0; t < talkers; t++) {
        log_p[t] = pyedge_log_add_q16(log_p[t] + tracker->log_keep_q16, tracker->log_switch_q16) +
                   clamp(evidence_q16[t], EVIDENCE_LIMIT_Q16);
        if (log_p[t] > log_p[best])
            best = t;
    }

    /* A plain sum around the maximum, so that the talkers' order cannot matter. */
    const int32_t highest = log_p[best];
    uint32_t sum_q16 = 0;
    for (size_t t = 0; t < talkers; t++)
        sum_q16 += (uint32_t)pyedge_exp_q16(log_p[t] - highest);
    const int32_t log_total = highest + pyedge_log_q16(sum_q16) - LOG_ONE_Q16;

    for (size_t t = 0; t < talkers; t++) {
        log_p[t] -= log_total;
        CHECK(log_p[t] <= 0 && log_p[t] >= -600 * ONE_Q16);
        probability_q15[t] = (uint16_t)((pyedge_exp_q16(log_p[t]) + 1) / 2);
    }
    return (uint8_t)(best + 1);
}
