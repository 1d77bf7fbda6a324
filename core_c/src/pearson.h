/* What the decoder needs of pearson.c beyond the public stage. */
#ifndef PYEDGE_PEARSON_H
#define PYEDGE_PEARSON_H

#include "params.h"

/* As pyedge_pearson_finish(), but with `uncentred` the correlations are taken about zero. That
 * suits band-passed signals, whose mean over a short window is signal too. The variances stay
 * centred, so that the band-pass's rounding offset never passes for sound. */
void pyedge_correlate(pyedge_pearson *sums, size_t signals, uint16_t frames, bool uncentred,
                      int16_t *correlation_q15, int32_t *log_variance_q16);

#endif
