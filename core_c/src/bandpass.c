/* Biquads in direct form I, on 30-bit signals with Q14 coefficients.
 *
 * Accumulator: 32 bits at a quarter of the signal's scale. Five products of at most
 * 2^28 fit whatever the coefficients are. Each rounds down, and BIAS undoes that on average.
 * Overflow: the input and each section's output are clamped and counted. */
#include "params.h"

#define BIAS 2

INLINE int32_t limit(int32_t value, unsigned bits, uint32_t *saturations)
{
    if (RARELY(!fits(value, bits))) {
        ++*saturations;
        return saturate(value, bits);
    }
    return value;
}

uint32_t pyedge_bandpass(const pyedge_params *params, int32_t *state, int32_t *values,
                         size_t signals)
{
    const uint8_t *first = params->biquads_q14, *end = first + 12u * SHAPE(params, sections);
    uint32_t saturations = 0;

    for (; signals > 0; signals--, state += 2) {
        int32_t value = limit(*values, 30, &saturations);

        /* A section's past outputs are the next one's past inputs. */
        for (const uint8_t *biquad = first; biquad < end; biquad += 12, state += 2) {
            int32_t sum = BIAS + multiply_q16(value, load_i16(biquad, 0));
            UNROLL
            for (size_t i = 0; i < 4; i++)
                sum += multiply_q16(state[i], load_i16(biquad, 1 + i));
            state[1] = state[0];
            state[0] = value;
            value = 4 * limit(sum, 28, &saturations);
            CHECK_BITS(value, 30);
        }
        state[1] = state[0];
        *values++ = state[0] = value;
    }
    return saturations;
}
