/* Inputs that stand for every value in a range at once, for Frama-C's Eva. */
#ifndef PROOF_ANY_H
#define PROOF_ANY_H

#include "__fc_builtin.h"
#include "pyedge.h"

#define ANY(lowest, highest) ((int32_t)Frama_C_long_long_interval(lowest, highest))
#define ANY_I32 ANY(INT32_MIN, INT32_MAX)
#define ANY_BYTES(object) Frama_C_make_unknown((char *)&(object), sizeof(object))

/* Eva's intervals cannot follow exp's reduction of its argument, so it assumes this instead.
 * test_approximations.c runs every argument between the two clamps under the sanitizers. */
/*@ assigns \result \from x_q16;
    ensures 0 <= \result <= 1500000000; */
int32_t pyedge_exp_q16(int32_t x_q16);

#endif
