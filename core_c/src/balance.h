/* How a bin's sound is shared between the ears. With L and R its values there, its BALANCE is
 *
 *     |L|^2 + |R|^2,   |L|^2 - |R|^2,   2 Re(L R*),   2 Im(L R*).
 *
 * The first is its power. The other three over the first are its DIRECTION: a vector that is the
 * same for all sound from one place, however loud, and whose length falls from 1 as sounds mix. */
#ifndef PYEDGE_BALANCE_H
#define PYEDGE_BALANCE_H

#include "logmath.h"
#include "transform.h"

enum { POWER, LEVEL, IN_PHASE, QUADRATURE };

#define ONE_Q12 INT32_C(4096)
#define DB_Q16(decibels) ((decibels) * INT32_C(15090)) /* of power, as a natural logarithm */

/* round(2^21 / (128.5 + i)) */
extern const uint16_t pyedge_reciprocals[128];

/* The direction's dot product with a vector of at most unit length. It is right to 0.4 %, and
 * zero without power. No part of a balance exceeds its power, but for rounding. */
INLINE int32_t along_q12(const int32_t *balance, const int16_t *vector_q12)
{
    const uint32_t power = (uint32_t)balance[POWER];

    if (power == 0)
        return 0;
    const unsigned up = leading_zeros(power) - 2; /* to 30 bits, of which the top 16 are kept */
    int32_t sum = 0;
    UNROLL
    for (size_t i = 0; i < 3; i++)
        sum += shift_down(to_signed((uint32_t)balance[LEVEL + i] << up), 14) * vector_q12[i];
    return shift_down(shift_down(sum, 14) * pyedge_reciprocals[(power << up >> 22) - 128], 15);
}

typedef int16_t direction_q12[3];

/* What the locator is told every 16 ms. */
typedef struct {
    direction_q12 directions[BINS];
    int32_t log_powers_q16[PYEDGE_LOCATE_BINS];
    int32_t total[3];             /* POWER, LEVEL and IN_PHASE over all bins, on any scale */
    int32_t first;                /* talker 1's part of total[POWER] */
    int32_t level_q16, floor_q16; /* the logarithms of the whole power, and of its background */
} look;

/* locate.c: decides where the talkers are, and who is speaking. */
void pyedge_locate(pyedge_locator *locator, const look *seen);

/* signature.c: learns each talker's direction in each bin, and what tells the two apart. */
void pyedge_learn_signatures(pyedge_signatures *signatures, const pyedge_scene *scene,
                             const look *seen);

#endif
