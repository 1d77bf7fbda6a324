/* The stages `steer` and `limiter` at their limits. `verify` compares them with the reference. */
#include <string.h>

#include "check.h"
#include "pyedge.h"

enum { SAMPLES = 120000 };

static int16_t sound[SAMPLES * PYEDGE_MAX_TALKERS];
static int32_t mixes[2][SAMPLES];

static void pieces_of_any_size_give_the_same_bits(uint8_t talkers, uint32_t hertz)
{
    const pyedge_params params = {
        .window = 31, .factor = 8, .rate_millihertz = 250000, .log_switch_q16 = -64 * 65536};
    uint32_t contested = 0;

    for (uint32_t i = 0; i < SAMPLES * talkers;
         i++) /* bursts at full scale, at each its own pace */
        sound[i] = (int16_t)(i / talkers / (hertz / (7 + i % talkers)) % 3 ? 0 : random_word());
    for (size_t run = 0; run < 2; run++) {
        pyedge_steer steer;
        EXPECT(pyedge_steer_init(&steer, talkers, hertz) == PYEDGE_OK);
        for (uint32_t done = 0, size; done < SAMPLES; done += size) {
            size = run ? 1 + random_word() % (10000 - done % 10000) / 4 : 10000;
            if (size > 32 && size % 8 != 0) /* a wearable's block, which has a short cut */
                size = 32;
            pyedge_steer_mix(&steer, sound + done * talkers, size, mixes[run] + done);
            if ((done + size) % 10000 == 0) {
                pyedge_result result = {.index = done + size};
                result.evidence_q16[result.index / 30000 % talkers] = INT32_MAX;
                result.evidence_q16[result.index / 20000 % talkers] = INT32_MIN;
                pyedge_steer_judge(&steer, &params, &result);
                pyedge_steer_follow(&steer, &params, &result);
                contested += result.flags == 0;
            }
        }
    }
    EXPECT(contested > 4 && memcmp(mixes[0], mixes[1], sizeof *mixes) == 0);
}

static void nothing_passes_a_ceiling_that_keeps_changing(void)
{
    pyedge_limiter mono, stereo;
    int16_t ears[2 * PYEDGE_SEPARATE_HOP], out[2 * PYEDGE_SEPARATE_HOP];
    int32_t mix[2 * PYEDGE_SEPARATE_HOP];

    EXPECT(pyedge_limiter_init(&mono, 96000) == PYEDGE_OK);
    EXPECT(pyedge_limiter_init(&stereo, 16000) == PYEDGE_OK);
    for (uint32_t hop = 0; hop < 50000; hop++) {
        if (hop % 500 == 0)
            mono.ceiling = stereo.ceiling = (uint16_t)(1 + (random_word() % 32766 >> hop % 7));
        for (size_t i = 0; i < 2 * PYEDGE_SEPARATE_HOP; i++) {
            mix[i] = random_within(INT32_C(131072) >> hop / 300 % 12);
            ears[i] = (int16_t)(mix[i] / 5);
            out[i] = (int16_t)random_word(); /* which owes nothing to what it looked ahead in */
        }
        pyedge_limiter_hop(&stereo, ears, out);
        pyedge_limiter_run(&mono, mix, 2 * PYEDGE_SEPARATE_HOP, ears);
        for (size_t i = 0; i < 2 * PYEDGE_SEPARATE_HOP; i++)
            EXPECT(abs(out[i]) <= stereo.ceiling && abs(ears[i]) <= mono.ceiling);
    }
}

int main(void)
{
    pyedge_steer steer;

    EXPECT(pyedge_steer_init(&steer, 5, 16000) == PYEDGE_E_RANGE);
    EXPECT(pyedge_steer_init(&steer, 2, 7999) == PYEDGE_E_RANGE);
    EXPECT(pyedge_steer_init(&steer, 2, 8000) == PYEDGE_OK);
    EXPECT(pyedge_steer_set(&steer, 0, 0, 0) == PYEDGE_E_RANGE);
    pieces_of_any_size_give_the_same_bits(2, 8000);
    pieces_of_any_size_give_the_same_bits(2, 16000);
    pieces_of_any_size_give_the_same_bits(3, 44100);
    pieces_of_any_size_give_the_same_bits(4, 96000);
    nothing_passes_a_ceiling_that_keeps_changing();
    return 0;
}
