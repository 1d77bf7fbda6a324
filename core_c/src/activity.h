#ifndef PYEDGE_ACTIVITY_H
#define PYEDGE_ACTIVITY_H

#include "logmath.h"

/* Below an RMS of 2^9 a band-passed signal is mostly rounding noise. */
#define LOG_VARIANCE_FLOOR_Q16 (18 * LN2_Q16)

#endif
