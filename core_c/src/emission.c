/* Gaussian emissions on Fisher-transformed correlations. With equal variances, all of the
 * log-likelihood that differs between talkers is gain * atanh(r). */
#include "logmath.h"

FOR_SIZE int32_t pyedge_fisher_z_q16(int16_t correlation_q15)
{
    const int32_t r = clamp(correlation_q15, INT16_MAX);
    const uint32_t above = (uint32_t)(INT32_C(32768) + r), below = (uint32_t)(INT32_C(32768) - r);
    return (pyedge_log_q16(above) - pyedge_log_q16(below)) / 2;
}

FOR_SIZE int32_t pyedge_evidence(int16_t correlation_q15, int32_t gain_q16)
{
    const int64_t evidence = (int64_t)pyedge_fisher_z_q16(correlation_q15) * gain_q16 / ONE_Q16;

    if (evidence > EVIDENCE_LIMIT_Q16)
        return EVIDENCE_LIMIT_Q16;
    return evidence < -EVIDENCE_LIMIT_Q16 ? -EVIDENCE_LIMIT_Q16 : (int32_t)evidence;
}
