/* Streaming Pearson correlation in block floating point.
 *
 * Each signal is shifted into 16 bits, by as little as the window so far allows; when a
 * value outgrows that, the sums are rescaled. So a whisper and a shout are correlated
 * with the same precision, and every product is 16 by 16 bits.
 *
 * Accumulator: 64 bits, of which a longest window uses 43, and the final moments 56. */
#include "pearson.h"
#include "logmath.h"

/* Makes room for `value` and as much again, so that this seldom runs twice in a row. */
FOR_SIZE OUT_OF_LINE int32_t widen(pyedge_pearson *sums, size_t signals, pyedge_pearson *own,
                                   int32_t value)
{
    const unsigned bits = 18 - leading_zeros(fold(value));

    own->shift = (uint8_t)(own->shift + bits);
    CHECK(own->shift <= 18);
    if (own->energy != 0) { /* else every sum of this signal is still zero */
        own->sum = shift_down(own->sum, bits);
        own->energy = shift_down64(own->energy, 2 * bits);
        for (size_t other = 1; other < signals; other++)
            if (own == sums || own == sums + other)
                sums[other].cross = shift_down64(sums[other].cross, bits);
    }
    return shift_down(value, bits);
}

/* Adds a value to its signal's own sums, and returns it as it was narrowed to 16 bits. */
INLINE int32_t take(pyedge_pearson *sums, size_t signals, pyedge_pearson *own, int32_t input)
{
    int32_t value = shift_down(input, own->shift);

    if (RARELY(!fits_i16(value)))
        value = widen(sums, signals, own, value);
    own->sum += value;
    own->energy += (int64_t)(value * value);
    CHECK_BITS(own->sum, 29);
    CHECK_BITS(own->energy, 44);
    return value;
}

void pyedge_pearson_push(pyedge_pearson *sums, size_t signals, int32_t first, const int32_t *others)
{
    first = take(sums, signals, sums, first);
    for (size_t s = 1; s < signals; s++) {
        const int32_t value = take(sums, signals, sums + s, others[s - 1]);
        sums[s].cross += (int64_t)(first * value);
    }
}

/* frames^2 times a variance or covariance. */
OUT_OF_LINE int64_t moment(int64_t products, int32_t sum_a, int32_t sum_b, uint16_t frames)
{
    return products * frames - (int64_t)sum_a * sum_b;
}

void pyedge_correlate(pyedge_pearson *sums, size_t signals, uint16_t frames, bool uncentred,
                      int16_t *correlation_q15, int32_t *log_variance_q16)
{
    const int32_t log_frames = pyedge_log_q16(frames);
    const int32_t first_sum = SINCE_V2(uncentred) ? 0 : sums[0].sum;
    int32_t log_first = PYEDGE_LOG_ZERO_Q16;

    for (size_t s = 0; s < signals; s++) {
        pyedge_pearson *own = sums + s;
        const int64_t spread = moment(own->energy, own->sum, own->sum, frames);
        int32_t log_spread = PYEDGE_LOG_ZERO_Q16;

        log_variance_q16[s] = PYEDGE_LOG_ZERO_Q16;
        if (spread > 0) {
            log_spread = pyedge_log_q16((uint64_t)spread);
            log_variance_q16[s] = log_spread + 2 * (own->shift * LN2_Q16 - log_frames);
            if (SINCE_V2(uncentred))
                log_spread = pyedge_log_q16((uint64_t)own->energy) + log_frames;
        }
        if (s == 0) {
            log_first = log_spread;
        } else {
            int32_t r_q15 = 0;
            if (log_first >= 0 && log_spread >= 0) {
                /* |r| = exp(ln |covariance| - (ln spread_0 + ln spread_s) / 2) */
                const int64_t shared = moment(own->cross, first_sum, own->sum, frames);
                const int32_t log_shared =
                    pyedge_log_q16((uint64_t)(shared < 0 ? -shared : shared));
                const int32_t size_q16 = pyedge_exp_q16(log_shared - (log_first + log_spread) / 2);
                r_q15 = clamp((shared < 0 ? -size_q16 : size_q16) / 2, INT16_MAX);
            }
            correlation_q15[s - 1] = (int16_t)r_q15;
        }
        own->energy = own->cross = 0;
        own->sum = 0;
        own->shift = 0;
    }
}

void pyedge_pearson_finish(pyedge_pearson *sums, size_t signals, uint16_t frames,
                           int16_t *correlation_q15, int32_t *log_variance_q16)
{
    pyedge_correlate(sums, signals, frames, false, correlation_q15, log_variance_q16);
}
