/* The application's decoder with CMSIS-DSP, for the ear profile under `auditory`, a row at a time.
 *
 * It reads the same parameter block and does the same job: a third-order decimator, adapted and
 * band-passed envelopes, and checks of the channels and for muscle. The library does the dot
 * products and the filters. Its decimators are slower than three running sums, so those are plain
 * C. For signal quality and the tracker it has nothing, and pyedge's own stages serve.
 *
 * FLOAT makes the filters f32. OWN_DOT replaces the library's 64-bit dot product by a 32-bit loop,
 * which is faster without dual multiplications. */
#include "dsp/basic_math_functions.h"
#include "dsp/filtering_functions.h"
#include "logmath.h"

enum { CHANNELS = 16, TALKERS = 2, SIGNALS = 18, FACTOR = 8, MOST_LAGS = 16, WINDOW = 31 };

#ifdef FLOAT
typedef float32_t sample, total;
static arm_biquad_cascade_df2T_instance_f32 filters[1 + TALKERS];
#define FILTER(state) {2, state, coefficients}
#define COEFFICIENT(q14) ((q14) / 16384.0f)
#define BIQUAD arm_biquad_cascade_df2T_f32
#define DOT arm_dot_prod_f32
#define PRODUCT_SHIFT 0
#else
typedef q31_t sample;
typedef q63_t total;
static arm_biquad_casd_df1_inst_q31 filters[1 + TALKERS];
#define FILTER(state) {2, state, coefficients, 1}
#define COEFFICIENT(q14) ((q14) * 65536)
#define BIQUAD arm_biquad_cascade_df1_q31
#define DOT arm_dot_prod_q31
#define PRODUCT_SHIFT 14
#endif

static const pyedge_params *params;
static sample coefficients[10], states[1 + TALKERS][8];
static q15_t weights[MOST_LAGS][CHANNELS] __ALIGNED(4);     /* the oldest frame's first */
static q15_t history[2 * MOST_LAGS][CHANNELS] __ALIGNED(4); /* twice, to stay contiguous */
static sample window[1 + TALKERS][WINDOW], delayed[TALKERS][MOST_LAGS];
static uint32_t sums[SIGNALS][3], combs[SIGNALS][4], activity[CHANNELS];
static int32_t rows[FACTOR][SIGNALS], adapted[TALKERS];
static uint8_t channel_state[CHANNELS], masked;
static int phase, newest, oldest, filled, frames;
static pyedge_adaptation means[TALKERS];
static pyedge_activity talkers[TALKERS];
static pyedge_muscle muscle;
static pyedge_tracker tracker;

static void peer_init(const pyedge_params *p)
{
    params = p;
    filled = -p->delay;
    for (int i = 0; i < 10; i++)
        coefficients[i] = COEFFICIENT(load_i16(p->biquads_q14, i + i / 5));
    for (int s = 0; s <= TALKERS; s++)
        filters[s] = (__typeof__(filters[0]))FILTER(states[s]);
    for (int i = 0; i < p->lags * CHANNELS; i++)
        weights[p->lags - 1 - i / CHANNELS][i % CHANNELS] = (q15_t)load_i16(p->weights, i);
    pyedge_tracker_init(&tracker, TALKERS, p->log_switch_q16, p->log_keep_q16);
}

/* The change of a signal from one frame to the next, at 64 times its scale. The sums wrap, and
 * their four differences do not. */
__STATIC_FORCEINLINE int32_t decimate(int s)
{
    uint32_t first = sums[s][0], second = sums[s][1], third = sums[s][2];

#pragma GCC unroll 8
    for (int row = 0; row < FACTOR; row++)
        third += second += first += (uint32_t)rows[row][s];
    sums[s][0] = first;
    sums[s][1] = second;
    sums[s][2] = third;
#pragma GCC unroll 4
    for (int n = 0; n < 4; n++) {
        const uint32_t before = combs[s][n];
        combs[s][n] = third;
        third -= before;
    }
    return (int32_t)third >> 3;
}

static sample reconstruct(const q15_t *x)
{
#ifdef OWN_DOT
    q31_t sum = 0;
    for (const q15_t *w = weights[0]; w != weights[params->lags]; w += CHANNELS, x += CHANNELS) {
        q31_t partial = 0;
#pragma GCC unroll 16
        for (int c = 0; c < CHANNELS; c++) {
            partial += x[c] * w[c];
            __asm__ volatile("" : "+l"(partial)); /* or the compiler hoists the loads, and spills */
        }
        sum += partial >> params->sum_shifts[0];
    }
    return sum;
#else
    q63_t sum;
    arm_dot_prod_q15(x, weights[0], params->lags * CHANNELS, &sum);
    return (sample)(q31_t)(sum >> params->sum_shifts[0]);
#endif
}

static void take_frame(void)
{
    const bool is_settled = ++frames > 3;
    q15_t *frame = history[newest];

    pyedge_muscle_push(&muscle, params, channel_state, rows[0], 0, FACTOR);
    for (int c = 0; c < CHANNELS; c++) {
        int32_t change = __SSAT(decimate(c) >> params->channel_shifts[c], 16);
        activity[c] += (uint32_t)__builtin_abs(change *= is_settled);
        frame[c] = frame[params->lags * CHANNELS + c] =
            channel_state[c] & PYEDGE_CHANNEL_MASKED ? 0 : (q15_t)change;
    }
    newest = newest + 1 < params->lags ? newest + 1 : 0;

    sample values[1 + TALKERS] = {reconstruct(history[newest])};
    static int32_t levels[TALKERS];
    for (int t = 0; t < TALKERS; t++) {
        const int32_t before = adapted[t];
        adapted[t] = pyedge_adapt(params, &means[t], levels[t] += decimate(CHANNELS + t));
        delayed[t][oldest] = (sample)((adapted[t] - before) * is_settled);
        values[1 + t] = delayed[t][oldest < params->delay ? oldest + 1 : 0];
    }
    oldest = oldest < params->delay ? oldest + 1 : 0;
    for (int s = 0; s <= TALKERS && filled >= 0; s++)
        window[s][filled] = values[s];
    filled++;
}

static total dot(int a, int b)
{
    total result;
    DOT(window[a], window[b], WINDOW, &result);
    return result;
}

static int32_t log_of_q16(total value)
{
    return pyedge_log_q16((uint64_t)(value < 0 ? -value : value)) + PRODUCT_SHIFT * LN2_Q16;
}

static void finish_window(pyedge_result *result)
{
    static uint32_t index;
    int32_t levels[CHANNELS];

    for (int s = 0; s <= TALKERS; s++)
        BIQUAD(&filters[s], window[s], window[s], WINDOW);
    for (int c = 0; c < CHANNELS; c++)
        levels[c] = 64 * rows[0][c];
    *result = (pyedge_result){.index = index++};
    result->flags = pyedge_judge_channels(params, levels, activity, channel_state, &masked);
    result->flags |= pyedge_muscle_finish(&muscle, params) ? PYEDGE_ARTEFACT : 0;

    const int32_t log_first = log_of_q16(dot(0, 0)), cost_q16 = load_i16(params->hearing_q16, 3);
    for (int t = 0; t < TALKERS && !(result->flags & PYEDGE_NO_EVIDENCE); t++) {
        const total shared = dot(0, 1 + t);
        const int32_t log_own = log_of_q16(dot(1 + t, 1 + t));
        const int32_t size = pyedge_exp_q16(log_of_q16(shared) - (log_first + log_own) / 2) / 2;
        const int32_t weight_q16 = pyedge_activity_step(&talkers[t], log_own);
        const int32_t gain_q16 = (int32_t)((int64_t)params->gain_q16 * weight_q16 >> 16);

        result->correlation_q15[t] = (int16_t)(shared < 0 ? -size : size);
        result->evidence_q16[t] =
            pyedge_evidence(result->correlation_q15[t], gain_q16) -
            multiply_q16(gain_q16, multiply_q16(weight_q16 - ONE_Q16, cost_q16));
    }
    result->talker = pyedge_tracker_step(&tracker, result->evidence_q16, result->probability_q15);
}

bool __wrap_pyedge_push(pyedge_decoder *d, const int32_t **row, size_t *count,
                        pyedge_result *result)
{
    if (!params)
        peer_init(pyedge_get_params(d));
#pragma GCC unroll 18
    for (int s = 0; s < SIGNALS; s++)
        rows[phase][s] = (*row)[s];
    *count = 0;
    if (++phase < FACTOR)
        return false;
    phase = 0;
    take_frame();
    if (filled < WINDOW)
        return false;
    filled = 0;
    finish_window(result);
    return true;
}
