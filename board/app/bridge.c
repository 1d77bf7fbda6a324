#include "bridge.h"

#define ONE_Q12 4096
#define RAIL INT32_C(0x7fffff)

static int32_t value_at(const uint8_t *row, size_t channel)
{
    const uint8_t *at = row + 3 * channel;
    const uint32_t word = at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16;

    return (int32_t)(word ^ UINT32_C(0x800000)) - INT32_C(0x800000);
}

static int64_t change_at(const uint8_t *const *past, size_t n, size_t channel)
{
    return value_at(past[n], channel) - value_at(past[n - 1], channel);
}

static int64_t within(int64_t value, int64_t limit)
{
    return value > limit ? limit : value < -limit ? -limit : value;
}

void pyedge_bridge(const uint8_t *const *past, size_t channels, uint32_t ignored, int32_t *row)
{
    const size_t last = PYEDGE_BRIDGE_ROWS - 1;
    int64_t product = 0, square = 0; /* of 208 terms below 2^50 */

    for (size_t c = 0; c < channels; c++)
        for (size_t n = 2; n < last && !(ignored >> c & 1); n++) {
            const int64_t middle = change_at(past, n, c);
            product += middle * (change_at(past, n - 1, c) + change_at(past, n + 1, c));
            square += middle * middle;
        }
    const int64_t a_q12 = within(product / (square / ONE_Q12 + 1), 2 * ONE_Q12);

    for (size_t c = 0; c < channels; c++) {
        const int64_t change =
            a_q12 * change_at(past, last, c) / ONE_Q12 - change_at(past, last - 1, c);
        row[c] = (int32_t)within(value_at(past[last], c) + change, RAIL);
    }
}
