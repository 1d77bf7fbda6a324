/* The signal stages against their textbook definitions, and the whole against itself in pieces. */
#include <math.h>

#include "block.h"
#include "check.h"
#include "decoder.h"

static block b;

static void decimator_is_three_moving_sums(unsigned factor)
{
    enum { FRAMES = 12 };
    static int32_t x[FRAMES * PYEDGE_MAX_FACTOR];
    static double y[FRAMES * PYEDGE_MAX_FACTOR];
    const size_t rows = FRAMES * factor;
    uint64_t memory[PYEDGE_WORDS(PYEDGE_DECIMATOR_BYTES(1, 3))];
    pyedge_decimator decimator;
    double gain = pow(factor, 3);

    for (size_t n = 0; n < rows; n++)
        y[n] = x[n] = n < rows / 3 ? -8388608 : n < 2 * rows / 3 ? 8388607 : random_within(8388607);
    for (int pass = 0; pass < 3; pass++)
        for (size_t n = rows; n-- > 0;)
            for (size_t k = 1; k < factor && k <= n; k++)
                y[n] += y[n - k];
    gain = pow(2, 6 - ceil(log2(gain)));

    pyedge_decimator_init(&decimator, memory, 1, (uint16_t)factor);
    for (size_t frame = 0; frame < FRAMES; frame++) {
        const size_t split = frame % 2 ? factor / 2 : 0;
        int32_t output;
        EXPECT(!pyedge_decimate(&decimator, x + frame * factor, split, &output));
        EXPECT(pyedge_decimate(&decimator, x + frame * factor + split, factor - split, &output));
        EXPECT(fabs(output - gain * y[(frame + 1) * factor - 1]) < 3);
    }
}

static void dc_removal_drops_what_does_not_fit(void)
{
    const uint8_t shifts[3] = {0, 0, 4};
    const int32_t frame[3] = {-32768, 32768, 1600};
    int32_t previous[3] = {0, 0, 110};
    uint32_t activity[3] = {0};
    uint32_t aligned[2];
    int16_t *eeg = (int16_t *)aligned;

    EXPECT(pyedge_remove_dc(frame, previous, shifts, 3, eeg, activity) == 1);
    EXPECT(eeg[0] == -32768 && eeg[1] == 0 && eeg[2] == -10);
    EXPECT(activity[0] == 32767 && activity[1] == 0x80000000 && activity[2] == 9);
    EXPECT(pyedge_remove_dc(frame, previous, shifts, 3, eeg, activity) == 0);
    EXPECT(eeg[0] == 0 && eeg[1] == 0 && eeg[2] == 0);
}

static void bandpass_is_its_difference_equation(void)
{
    static const double c[2][5] = {{14211, -14211, 0, -28218, 12530},
                                   {5201, 10402, 5201, 1109, 3311}};
    pyedge_params params;
    int32_t state[6] = {0};
    double past[2][4] = {{0}};

    build_block(&b, (shape){2, 2, 1, 1, 0, 8, 31}, 1, 0);
    EXPECT(pyedge_params_open(&params, b.words, b.size) == PYEDGE_OK);
    for (int n = 0; n < 5000; n++) {
        int32_t input = random_within(1 << 24);
        double x = input;
        for (int s = 0; s < 2; s++) {
            double *p = past[s];
            const double y =
                (c[s][0] * x + c[s][1] * p[0] + c[s][2] * p[1] - c[s][3] * p[2] - c[s][4] * p[3]) /
                16384;
            p[1] = p[0], p[0] = x, p[3] = p[2], p[2] = x = y;
        }
        EXPECT(pyedge_bandpass(&params, state, &input, 1) == 0);
        EXPECT(fabs(input - x) < 100);
    }
    int32_t too_low = INT32_MIN;
    EXPECT(pyedge_bandpass(&params, state, &too_low, 1) > 0);
}

static void pearson_holds_at_every_level(int32_t level_x, int32_t level_y, uint16_t frames)
{
    pyedge_pearson sums[3] = {{0, 0, 0, 0}};
    double sx = 0, sy = 0, sxx = 0, syy = 0, sxy = 0;
    int16_t r_q15[2];
    int32_t log_variance_q16[3];

    for (int n = 0; n < frames; n++) {
        const int32_t x = random_within(level_x);
        const int32_t y = (int32_t)((double)x / level_x * level_y / 2) + random_within(level_y / 2);
        const int32_t others[2] = {y, 1234};
        pyedge_pearson_push(sums, 3, x, others);
        sx += x, sy += y, sxx += (double)x * x, syy += (double)y * y, sxy += (double)x * y;
    }
    pyedge_pearson_finish(sums, 3, frames, r_q15, log_variance_q16);
    const double vx = sxx - sx * sx / frames, vy = syy - sy * sy / frames;
    EXPECT(fabs(r_q15[0] / 32768.0 - (sxy - sx * sy / frames) / sqrt(vx * vy)) < 3e-4);
    EXPECT(fabs(log_variance_q16[1] / 65536.0 - log(vy / frames)) < 1e-3);
    EXPECT(r_q15[1] == 0 && log_variance_q16[2] == PYEDGE_LOG_ZERO_Q16);
}

enum { ROWS = 3000, SIGNALS = 22, MOST = 64 };

static size_t decode(pyedge_decoder *decoder, const int32_t *rows, size_t chunk, pyedge_result *out)
{
    size_t windows = 0;
    for (size_t left = ROWS; left > 0;) {
        size_t count = chunk ? chunk : random_word() % 40;
        count = count < left ? count : left;
        left -= count;
        while (pyedge_push(decoder, &rows, &count, out + windows))
            windows++;
    }
    return windows;
}

static void chunks_and_counters_never_matter(unsigned factor)
{
    static int32_t rows[ROWS * SIGNALS];
    static uint64_t memory[1000], whole_state[1000];
    static pyedge_result whole[MOST], pieces[MOST];
    pyedge_decoder *decoder;

    for (size_t i = 0; i < ROWS * SIGNALS; i++)
        rows[i] = 5000000 + random_within(3000);
    build_block(&b, (shape){19, 3, 5, 2, 3, factor, 400 / factor}, 300, 5);
    EXPECT(pyedge_init(&decoder, memory, sizeof memory, b.words, b.size) == PYEDGE_OK);
    const size_t windows = decode(decoder, rows, ROWS, whole);
    EXPECT(windows == 7 && whole[6].flags == 0 && whole[6].correlation_q15[2] != 0);
    memcpy(whole_state, memory, sizeof memory);

    for (size_t chunk = 0; chunk < 10; chunk++) {
        pyedge_reset(decoder);
        EXPECT(decode(decoder, rows, chunk, pieces) == windows);
        EXPECT(memcmp(whole, pieces, sizeof whole) == 0);
        EXPECT(memcmp(whole_state, memory, sizeof memory) == 0);
    }

    pyedge_reset(decoder);
    memset(&decoder->counters, 0xff, sizeof decoder->counters);
    pyedge_mark_gap(decoder);
    decode(decoder, rows, ROWS, pieces);
    EXPECT(pieces[0].index == UINT32_MAX && pieces[0].flags == PYEDGE_GAP && pieces[1].index == 0);
    EXPECT(pyedge_get_counters(decoder)->windows_without_evidence == 0);
    EXPECT(pieces[6].evidence_q16[0] == whole[6].evidence_q16[0]);
}

int main(void)
{
    static const unsigned factors[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 31, 64, 1024};

    for (size_t i = 0; i < sizeof factors / sizeof *factors; i++) {
        decimator_is_three_moving_sums(factors[i]);
        if (factors[i] <= 16)
            chunks_and_counters_never_matter(factors[i]);
    }
    dc_removal_drops_what_does_not_fit();
    bandpass_is_its_difference_equation();
    for (int x = 6; x <= 30; x += 4) {
        for (int y = 6; y <= 30; y += 4) {
            pearson_holds_at_every_level(1 << x, 1 << y, 31);
            pearson_holds_at_every_level(1 << x, 1 << y, PYEDGE_MAX_WINDOW);
        }
    }
    return 0;
}
