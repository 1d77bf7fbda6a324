#ifndef PYEDGE_DECIMATE_H
#define PYEDGE_DECIMATE_H

#include "kernels.h"

/* Ends a frame of signal `s`, from its weighted sums, and returns its output. */
INLINE int32_t emit(uint32_t *carry, size_t s, size_t signals, uint32_t head, uint32_t tail,
                    uint32_t total)
{
    const uint32_t output = carry[CARRY_NEXT(s, signals)] + head;

    (void)signals;
    carry[CARRY_NEXT(s, signals)] = carry[CARRY_AFTER(s, signals)] + total - head - tail;
    carry[CARRY_AFTER(s, signals)] = tail;
    return to_signed(output);
}

#endif
