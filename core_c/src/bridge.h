/* Makes up a lost sample of EEG from those before it.
 *
 * Mains hum is far larger than the EEG, so repeating the last sample would leave a spike. The
 * changes of a sine and an offset obey d[n] = a d[n-1] - d[n-2]. That `a` is fitted to the last
 * rows of many channels together, so it suits any mains and any error of the clock. */
#ifndef PYEDGE_BRIDGE_H
#define PYEDGE_BRIDGE_H

#include "arith.h"

#define BRIDGE_ROWS 16u
#define RAIL INT32_C(0x7fffff)

INLINE bool is_railed(int32_t count)
{
    return (uint32_t)count + RAIL / 100 * 99 > 2 * (uint32_t)(RAIL / 100 * 99);
}

/* `past` points at the last rows, oldest first, and `row` may be the oldest. The fit takes the
 * first `fitted` channels, or those that `map` names, unless they are railed. */
void pyedge_bridge(const int32_t *const *past, size_t channels, const uint8_t *map, size_t fitted,
                   int32_t *row);

#endif
