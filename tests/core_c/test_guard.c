/* The limiter's guard, in a loop whose only sound from outside is noise or a tone.
 * tests/pyedge/test_hazards.py tries the whole engine on real sounds. */
#include <math.h>

#include "check.h"
#include "pyedge.h"

enum { HERTZ = 16000, BLOCK = 32, SECONDS = 12, LOOP = 83 };

static int16_t heard[LOOP + SECONDS * HERTZ];

/* The microphone gets `path` times what was played 5 ms before, on a scale that never clips. */
static void run(double path, double tone, uint16_t floor_q15)
{
    pyedge_limiter limiter;

    EXPECT(pyedge_limiter_init(&limiter, HERTZ) == PYEDGE_OK);
    limiter.ceiling = 4000;
    limiter.guard.floor_q15 = floor_q15;
    for (size_t at = 0; at < SECONDS * HERTZ; at += BLOCK) {
        int32_t mix[BLOCK];
        for (size_t i = 0; i < BLOCK; i++)
            mix[i] =
                (int32_t)(path * heard[at + i] + tone * sin((double)(at + i)) + random_within(20));
        pyedge_limiter_run(&limiter, mix, BLOCK, heard + LOOP + at);
    }
}

static double rms(double from, double to)
{
    double sum = 0;

    for (size_t i = (size_t)(from * HERTZ); i < (size_t)(to * HERTZ); i++)
        sum += (double)heard[LOOP + i] * heard[LOOP + i];
    return sqrt(sum / ((to - from) * HERTZ));
}

int main(void)
{
    for (double path = 1.2; path < 20; path *= 1.6) {
        run(path, 0, 32768);
        EXPECT(rms(4, SECONDS) > 1000);
        run(path, 0, PYEDGE_STEER_FLOOR_Q15);
        EXPECT(rms(4, SECONDS) < 250);
    }
    for (double tone = 100; tone < 3900; tone *= 1.5) {
        run(0, tone, PYEDGE_STEER_FLOOR_Q15);
        EXPECT(rms(1, SECONDS) > 0.97 * tone / sqrt(2));
        for (double second = 0.01; second < SECONDS - 0.02; second += 0.01)
            EXPECT(rms(second, second + 0.01) > 0.24 * tone / sqrt(2));
    }
    return 0;
}
