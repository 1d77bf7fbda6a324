/* The ear profile as one would write it with CMSIS-DSP: average 8 samples, two biquads per
 * channel, one dot product, Pearson, and the tracker in libm floats.
 *
 * It does less than pyedge: no envelope filter, little alias rejection, no quality checks. Its
 * sizes are constants. BIQUAD names the filter, and FLOAT says that it is an f32 one.
 *
 * Job: rows, rows per push; 10 biquad coefficients and 144 weights as floats; the rows as int32.
 * Output: two correlations and a probability per window, as floats. */
#include <math.h>

#include "dsp/basic_math_functions.h"
#include "dsp/filtering_functions.h"
#include "io.h"

enum {
    CHANNELS = 16,
    TALKERS = 2,
    SIGNALS = 18,
    FACTOR = 8,
    LAGS = 9,
    WINDOW = 31,
    MOST_FRAMES = 8
};

#ifdef FLOAT
typedef float32_t wide, sample, total;
static arm_biquad_cascade_df2T_instance_f32 filters[CHANNELS];
#else
typedef q31_t wide;
typedef q15_t sample;
typedef q63_t total;
static arm_biquad_casd_df1_inst_q31 filters[CHANNELS];
#endif

static wide coefficients[10], states[CHANNELS][8];
static sample weights[LAGS * CHANNELS], history[2 * LAGS][CHANNELS]; /* twice, to stay contiguous */
static sample delayed[LAGS][TALKERS], window[1 + TALKERS][WINDOW];
static int32_t offsets[CHANNELS], chunk[MOST_FRAMES * FACTOR][SIGNALS];
static int newest, filled = 1 - LAGS, started;
static float probability = 0.5f;

static total dot(const sample *a, const sample *b, uint32_t count)
{
    total result;
#ifdef FLOAT
    arm_dot_prod_f32(a, b, count, &result);
#else
    arm_dot_prod_q15(a, b, count, &result);
#endif
    return result;
}

static void finish_window(void)
{
    float sum[1 + TALKERS], spread[1 + TALKERS], out[3];

    for (int s = 0; s <= TALKERS; s++) {
        wide added = 0;
        for (int i = 0; i < WINDOW; i++)
            added += window[s][i];
        sum[s] = (float)added;
        spread[s] = (float)dot(window[s], window[s], WINDOW) - sum[s] * sum[s] / WINDOW;
        if (s > 0)
            out[s - 1] = ((float)dot(window[0], window[s], WINDOW) - sum[0] * sum[s] / WINDOW) /
                         sqrtf(spread[0] * spread[s]);
    }
    const float prior = 0.998f * probability + 0.001f;
    const float odds = prior / (1 - prior) * expf(atanhf(out[0]) - atanhf(out[1]));
    out[2] = probability = odds / (1 + odds);
    io_write(out, sizeof out);
}

__attribute__((noinline)) static void push_chunk(uint32_t frames)
{
    static wide x[CHANNELS][MOST_FRAMES];
    int32_t sums[MOST_FRAMES][SIGNALS];

    for (uint32_t f = 0; f < frames; f++) {
        for (int s = 0; s < SIGNALS; s++) {
            int32_t sum = 0;
#pragma GCC unroll 8
            for (int j = 0; j < FACTOR; j++)
                sum += chunk[f * FACTOR + j][s];
            sums[f][s] = sum;
        }
    }
    for (; started < CHANNELS; started++)
        offsets[started] = sums[0][started];

    for (int c = 0; c < CHANNELS; c++) {
#ifdef FLOAT
        for (uint32_t f = 0; f < frames; f++)
            x[c][f] = (float)(sums[f][c] - offsets[c]);
        BIQUAD(&filters[c], x[c], x[c], frames);
#else
        for (uint32_t f = 0; f < frames; f++)
            x[c][f] = (sums[f][c] - offsets[c]) * 8;
        BIQUAD(&filters[c], x[c], x[c], frames);
#endif
    }

    for (uint32_t f = 0; f < frames; f++) {
        const int oldest = newest = newest + 1 < LAGS ? newest + 1 : 0;
        const int first = oldest + 1 < LAGS ? oldest + 1 : 0;
#ifdef FLOAT
        for (int c = 0; c < CHANNELS; c++)
            history[oldest][c] = history[oldest + LAGS][c] = x[c][f];
        for (int t = 0; t < TALKERS; t++)
            delayed[oldest][t] = (float)sums[f][CHANNELS + t];
        const sample estimate = dot(history[first], weights, LAGS * CHANNELS);
#else
        for (int c = 0; c < CHANNELS; c++)
            history[oldest][c] = history[oldest + LAGS][c] = (q15_t)__SSAT(x[c][f] >> 3, 16);
        for (int t = 0; t < TALKERS; t++)
            delayed[oldest][t] = (q15_t)(sums[f][CHANNELS + t] >> 9);
        const sample estimate =
            (q15_t)__SSAT((q31_t)(dot(history[first], weights, LAGS * CHANNELS) >> 16), 16);
#endif
        if (filled >= 0) {
            window[0][filled] = estimate;
            for (int t = 0; t < TALKERS; t++)
                window[1 + t][filled] = delayed[first][t];
        }
        if (++filled == WINDOW) {
            finish_window();
            filled = 0;
        }
    }
}

int main(void)
{
    static float given[10 + LAGS * CHANNELS];
    uint32_t job[2];

    io_open();
    io_read(job, sizeof job);
    io_read(given, sizeof given);
#ifdef FLOAT
    const float one_q30 = 1, one_q15 = 1;
    for (int c = 0; c < CHANNELS; c++)
        filters[c] = (arm_biquad_cascade_df2T_instance_f32){2, states[c], coefficients};
#else
    const float one_q30 = 1 << 30, one_q15 = 32767;
    for (int c = 0; c < CHANNELS; c++)
        filters[c] = (arm_biquad_casd_df1_inst_q31){2, states[c], coefficients, 1};
#endif
    for (int i = 0; i < 10; i++)
        coefficients[i] = (wide)(given[i] * one_q30);
    for (int i = 0; i < LAGS * CHANNELS; i++)
        weights[i] = (sample)(given[10 + i] * one_q15);

    for (uint32_t left = job[0]; left >= job[1]; left -= job[1]) {
        io_read(chunk, job[1] * sizeof chunk[0]);
        push_chunk(job[1] / FACTOR);
    }
    io_exit();
    return 0;
}
