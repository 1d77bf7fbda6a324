/* The guard against acoustic feedback, which the limiter runs once a tick of about 16 ms. */
#ifndef PYEDGE_GUARD_H
#define PYEDGE_GUARD_H

#include "arith.h"

#define GUARD_CLIPPED 32700u /* a microphone's sample from which it counts as clipped */

/* `guard` starts as zeros. */
void pyedge_guard_init(pyedge_guard *guard);

/* Takes the peak of a tick's sound before any gain of the limiter's, and sets `gain_q15`,
 * `ceiling` and `lowest_q15`. */
void pyedge_guard_step(pyedge_guard *guard, uint32_t peak, uint32_t ceiling);

#endif
