/* The end of a window: from running sums to a result. */
#include "activity.h"
#include "decoder.h"

/* Mixes the components' correlations, and weighs each talker's activity by the first
 * component. Returns PYEDGE_SILENT if something has no variance. */
static uint16_t correlate(pyedge_decoder *d, int32_t *mixed_q29, int32_t *weight_q16)
{
    const pyedge_params *p = &d->params;
    const size_t signals = 1u + p->talkers;
    uint16_t flags = 0;

    for (size_t k = 0; k < p->components; k++) {
        int16_t r_q15[PYEDGE_MAX_TALKERS];
        int32_t log_variance_q16[1 + PYEDGE_MAX_TALKERS];

        pyedge_pearson_finish(d->sums + k * signals, signals, p->window, r_q15, log_variance_q16);
        for (size_t t = 0; t < p->talkers; t++) {
            if (k == 0) {
                mixed_q29[t] = 0;
                weight_q16[t] = pyedge_activity_step(&d->talkers[t], log_variance_q16[1 + t]);
                if (weight_q16[t] == 0 || log_variance_q16[0] < LOG_VARIANCE_FLOOR_Q16)
                    flags = PYEDGE_SILENT;
            }
            mixed_q29[t] += load_i16(p->mix_q14, k) * r_q15[t]; /* the |mix| sum to at most 1 */
            CHECK_BITS(mixed_q29[t], 30);
        }
    }
    return flags;
}

FOR_SIZE void pyedge_finish_window(pyedge_decoder *d, pyedge_result *result)
{
    const pyedge_params *p = &d->params;
    int32_t mixed_q29[PYEDGE_MAX_TALKERS], weight_q16[PYEDGE_MAX_TALKERS];
    uint16_t flags = d->flags;

    flags |= correlate(d, mixed_q29, weight_q16);
    flags |= pyedge_judge_channels(p, d->frame, d->activity, d->channels, &d->masked);
    if (pyedge_muscle_finish(&d->muscle, p))
        flags |= PYEDGE_ARTEFACT;

    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++) {
        result->evidence_q16[t] = 0;
        result->correlation_q15[t] = 0;
        result->probability_q15[t] = 0;
    }
    if (flags & PYEDGE_NO_EVIDENCE) {
        d->counters.windows_without_evidence++;
    } else {
        for (size_t t = 0; t < p->talkers; t++) {
            const int64_t gain_q32 =
                (int64_t)p->gain_q16 * (p->weigh_activity ? weight_q16[t] : ONE_Q16);
            CHECK_BITS(gain_q32, 47);
            result->correlation_q15[t] = (int16_t)(mixed_q29[t] / 16384);
            result->evidence_q16[t] =
                pyedge_evidence(result->correlation_q15[t], (int32_t)shift_down64(gain_q32, 16));
        }
    }
    result->talker =
        pyedge_tracker_step(&d->tracker, result->evidence_q16, result->probability_q15);
    result->index = d->counters.windows++;
    result->flags = flags;
    result->masked = d->masked;
    d->flags = 0;
    d->frames_left = p->window;
}
