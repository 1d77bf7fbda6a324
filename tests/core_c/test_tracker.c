/* The tracker alone, as a team with its own decoder would use it. */
#include <math.h>

#include "check.h"
#include "pyedge.h"

static void start(pyedge_tracker *tracker, uint8_t talkers, double p)
{
    EXPECT(pyedge_tracker_init(tracker, talkers, (int32_t)lround(log(p) * 65536),
                               (int32_t)lround(log(1 - talkers * p) * 65536)) == PYEDGE_OK);
}

/* Against the forward algorithm with its full transition matrix. */
static void follows_the_forward_algorithm(uint8_t talkers, double p)
{
    pyedge_tracker tracker;
    double alpha[4] = {1, 1, 1, 1}, worst = 0;

    start(&tracker, talkers, p);
    for (int window = 0; window < 200000; window++) {
        int32_t evidence[4];
        uint16_t probability[4];
        double next[4] = {0}, sum = 0;

        for (int j = 0; j < talkers; j++) {
            const int r = random_within(16000) + (j == window / 300 % talkers ? 3000 : 0);
            evidence[j] = pyedge_evidence((int16_t)r, 65536);
            for (int k = 0; k < talkers; k++)
                next[j] += alpha[k] * (j == k ? 1 - (talkers - 1) * p : p);
            sum += next[j] *= exp(atanh(r / 32768.0));
        }
        const uint8_t best = pyedge_tracker_step(&tracker, evidence, probability);
        for (int j = 0; j < talkers; j++) {
            alpha[j] = next[j] / sum;
            worst = fmax(worst, fabs(probability[j] / 32768.0 - alpha[j]));
            EXPECT(probability[best - 1] >= probability[j]);
        }
    }
    EXPECT(worst < 1e-3);
}

static void extreme_evidence_is_clamped_and_forgotten(void)
{
    const int32_t first[2] = {INT32_MAX, INT32_MIN}, second[2] = {0, 8 * 65536}, none[2] = {0};
    pyedge_tracker tracker;
    uint16_t probability[2];

    start(&tracker, 2, 0.001);
    for (int window = 0; window < 1000; window++)
        EXPECT(pyedge_tracker_step(&tracker, first, probability) == 1);
    EXPECT(probability[0] == 32768 && probability[1] == 0);
    EXPECT(pyedge_tracker_step(&tracker, second, probability) == 2); /* ln 999 < 8 */
    for (int window = 0; window < 5000; window++)
        pyedge_tracker_step(&tracker, none, probability);
    EXPECT(abs(probability[0] - 16384) < 300);
    EXPECT(pyedge_evidence(INT16_MIN, INT32_MAX) == -256 * 65536);
}

int main(void)
{
    pyedge_tracker tracker;

    for (uint8_t talkers = 2; talkers <= 4; talkers++) {
        follows_the_forward_algorithm(talkers, 0.001);
        follows_the_forward_algorithm(talkers, 0.2);
    }
    extreme_evidence_is_clamped_and_forgotten();
    EXPECT(pyedge_tracker_init(&tracker, 5, -1, -1) == PYEDGE_E_RANGE);
    EXPECT(pyedge_tracker_init(&tracker, 2, 1, -1) == PYEDGE_E_RANGE);
    return 0;
}
