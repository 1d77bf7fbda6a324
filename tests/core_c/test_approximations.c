/* Sweeps each approximation against libm, and holds it to its bound in docs/numerics.md. */
#include <math.h>

#include "check.h"
#include "logmath.h"

#define Q16 65536.0

static void report(const char *name, double worst, double bound)
{
    printf("%-12s largest error %.2e, bound %.1e\n", name, worst, bound);
    EXPECT(worst <= bound);
}

/* Only the top 24 bits of a value reach the table: all of those, then samples at every exponent. */
static void sweep_log(void)
{
    double worst = 0;
    for (uint64_t x = 1; x < 1u << 24; x++)
        worst = fmax(worst, fabs(pyedge_log_q16(x) / Q16 - log((double)x)));
    for (unsigned up = 1; up <= 40; up++) {
        for (uint64_t top = 1u << 23; top < 1u << 24; top += 37) {
            const uint64_t x = top << up | ((UINT64_C(1) << up) - 1);
            worst = fmax(worst, fabs(pyedge_log_q16(x) / Q16 - log((double)x)));
        }
    }
    report("log", worst, 4e-5);
    EXPECT(pyedge_log_q16(0) == PYEDGE_LOG_ZERO_Q16);
    EXPECT(pyedge_log_q16(1) == 0 && pyedge_log_q16(65536) == LOG_ONE_Q16);
}

/* Relative above one, absolute below. */
static void sweep_exp(void)
{
    double worst = 0;
    int32_t before = 0;
    for (int32_t x = -20 * 65536; x <= 10 * 65536; x++) {
        const int32_t value = pyedge_exp_q16(x);
        worst = fmax(worst, fabs(value / Q16 - exp(x / Q16)) / fmax(1, exp(x / Q16)));
        EXPECT(value >= before && value <= 1500000000); /* tests/proofs relies on this */
        before = value;
    }
    report("exp", worst, 4e-5);
    EXPECT(pyedge_exp_q16(0) == 65536 && pyedge_exp_q16(INT32_MIN) == 0);
    EXPECT(pyedge_exp_q16(INT32_MAX) == before);
}

/* The core's square root is exp(log(x) / 2), used on ratios from 2^-12 to 64. */
static void sweep_square_root(void)
{
    double worst = 0;
    for (uint32_t x = 16; x <= 64 * 65536; x++) {
        const double root = pyedge_exp_q16((pyedge_log_q16(x) - LOG_ONE_Q16) / 2) / Q16;
        worst = fmax(worst, fabs(root - sqrt(x / Q16)) / fmax(1, sqrt(x / Q16)));
    }
    report("square root", worst, 6e-5);
}

static void sweep_atanh(void)
{
    double worst = 0;
    for (int r = -32767; r <= 32767; r++) {
        const int32_t z = pyedge_fisher_z_q16((int16_t)r);
        worst = fmax(worst, fabs(z / Q16 - atanh(r / 32768.0)));
        EXPECT(z == -pyedge_fisher_z_q16((int16_t)-r));
    }
    report("atanh", worst, 4e-5);
    EXPECT(pyedge_fisher_z_q16(INT16_MIN) == pyedge_fisher_z_q16(-32767));
}

/* The result depends only on the difference, and beyond 20 nats it is the larger. */
static void sweep_log_sum_exp(void)
{
    double worst = 0;
    for (int32_t d = 0; d <= 20 * 65536; d++) {
        const int32_t base = random_within(500 * 65536), sum = pyedge_log_add_q16(base, base - d);
        worst = fmax(worst, fabs((sum - base) / Q16 - log1p(exp(-d / Q16))));
        EXPECT(sum == pyedge_log_add_q16(base - d, base));
    }
    report("log-sum-exp", worst, 5e-5);
    EXPECT(pyedge_log_add_q16(-5, PYEDGE_LOG_ZERO_Q16) == -5);
}

static void sweep_multiply(void)
{
    static const int32_t edges[] = {INT32_MIN, -65537, -65536, -1, 0, 1, 65535, 65536, INT32_MAX};
    for (int32_t factor = -32768; factor <= 32767; factor++) {
        for (size_t i = 0; i < 16; i++) {
            const int32_t value = i < 9 ? edges[i] : to_signed(random_word());
            EXPECT(multiply_q16(value, factor) == floor((double)value * factor / Q16));
        }
    }
}

int main(void)
{
    sweep_log();
    sweep_exp();
    sweep_square_root();
    sweep_atanh();
    sweep_log_sum_exp();
    sweep_multiply();
    return 0;
}
