/* Biquads in direct form I, on 30-bit signals with Q14 coefficients.
 *
 * Accumulator: 32 bits at a quarter of the signal's scale. Five products of at most
 * 2^28 fit whatever the coefficients are. Each rounds down, and BIAS undoes that on average.
 * Overflow: the input and each section's output are clamped and counted. */
#include "arith.h"

#define BIAS 2

INLINE int32_t saturate(int32_t value, unsigned bits, uint32_t *saturations)
{
    if (RARELY(!fits(value, bits))) {
        ++*saturations;
        return clamp(value, (INT32_C(1) << (bits - 1)) - 1);
    }
    return value;
}

int32_t pyedge_bandpass(const pyedge_params *params, int32_t *state, int32_t input,
                        uint32_t *saturations)
{
    const uint8_t *coefficients = params->biquads_q14;
    int32_t value = saturate(input, 30, saturations);

    /* A section's past outputs are the next one's past inputs. */
    for (size_t left = params->sections; left > 0; left--, coefficients += 12, state += 2) {
        const int32_t sum = BIAS + multiply_q16(value, load_i16(coefficients, 0)) +
                            multiply_q16(state[0], load_i16(coefficients, 1)) +
                            multiply_q16(state[1], load_i16(coefficients, 2)) +
                            multiply_q16(state[2], -load_i16(coefficients, 3)) +
                            multiply_q16(state[3], -load_i16(coefficients, 4));
        state[1] = state[0];
        state[0] = value;
        value = 4 * saturate(sum, 28, saturations);
        CHECK_BITS(value, 30);
    }
    state[1] = state[0];
    state[0] = value;
    return value;
}
