#include "bridge.h"

#define ONE_Q12 4096

static int64_t change_at(const int32_t *const *past, size_t n, size_t channel)
{
    return clamp(past[n][channel], RAIL) - clamp(past[n - 1][channel], RAIL);
}

static int64_t within(int64_t value, int64_t limit)
{
    return value > limit ? limit : value < -limit ? -limit : value;
}

FOR_SIZE void pyedge_bridge(const int32_t *const *past, size_t channels, const uint8_t *map,
                            size_t fitted, int32_t *row)
{
    const size_t last = BRIDGE_ROWS - 1;
    int64_t product = 0, square = 0; /* of 1664 terms below 2^50 */

    for (size_t i = 0; i < fitted; i++) {
        const size_t c = map ? map[i] : i;
        for (size_t n = 2; n < last && !is_railed(past[last][c]); n++) {
            const int64_t middle = change_at(past, n, c);
            product += middle * (change_at(past, n - 1, c) + change_at(past, n + 1, c));
            square += middle * middle;
        }
    }
    const int64_t a_q12 = within(product / (square / ONE_Q12 + 1), 2 * ONE_Q12);

    for (size_t c = 0; c < channels; c++) {
        const int64_t change =
            a_q12 * change_at(past, last, c) / ONE_Q12 - change_at(past, last - 1, c);
        row[c] = (int32_t)within(past[last][c] + change, RAIL);
    }
}
