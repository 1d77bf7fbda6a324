/* Makes up a lost sample of EEG from those before it.
 *
 * Mains hum is far larger than the EEG, so repeating the last sample would leave a spike. The
 * changes of a sine and an offset obey d[n] = a d[n-1] - d[n-2]. That `a` is fitted to the last
 * rows of all channels together, so it suits any mains and any error of the clock. */
#ifndef PYEDGE_BRIDGE_H
#define PYEDGE_BRIDGE_H

#include "pyedge.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_BRIDGE_ROWS 16u

/* `past` points at the last rows' channels, oldest first, as signed values of three bytes each.
 * Channels whose bit is set in `ignored` have no say in the fit. */
void pyedge_bridge(const uint8_t *const *past, size_t channels, uint32_t ignored, int32_t *row);

#ifdef __cplusplus
}
#endif

#endif
