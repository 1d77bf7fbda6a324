/* Compares a talker's variance in this window with its running mean: the plain mean at
 * first, then an exponential one over 64 windows. All of it is in the log domain, so the
 * envelope's scale does not matter. */
#include "activity.h"

#define MEMORY_WINDOWS 64
#define LOG_SILENCE_Q16 (-12 * LN2_Q16) /* 36 dB below the running mean */

int32_t pyedge_activity_step(pyedge_activity *activity, int32_t log_variance_q16)
{
    if (log_variance_q16 < LOG_VARIANCE_FLOOR_Q16)
        return 0;
    CHECK_BITS(log_variance_q16, 24);
    if (activity->windows < MEMORY_WINDOWS)
        activity->windows++;

    const uint8_t count = activity->windows;
    const int32_t log_older = activity->log_level_q16 + pyedge_log_q16((uint8_t)(count - 1));
    activity->log_level_q16 =
        pyedge_log_add_q16(log_older, log_variance_q16) - pyedge_log_q16(count);

    const int32_t log_ratio = log_variance_q16 - activity->log_level_q16;
    return log_ratio < LOG_SILENCE_Q16 ? 0 : pyedge_exp_q16(log_ratio / 2);
}
