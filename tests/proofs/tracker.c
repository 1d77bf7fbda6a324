/* One step on any evidence, from any state within +-1024 nats and any accepted transitions.
 * The checked build asserts that a step leaves the state within [-600, 0]. */
#include "any.h"

static void step(uint8_t talkers)
{
    pyedge_tracker tracker;
    int32_t evidence[PYEDGE_MAX_TALKERS];
    uint16_t probability[PYEDGE_MAX_TALKERS];

    if (pyedge_tracker_init(&tracker, talkers, ANY_I32, ANY_I32) != PYEDGE_OK)
        return;
    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++) {
        tracker.log_probability_q16[t] = ANY(-1024 * 65536, 1024 * 65536);
        evidence[t] = ANY_I32;
    }
    pyedge_tracker_step(&tracker, evidence, probability);
}

int main(void)
{
    for (uint8_t talkers = 0; talkers <= PYEDGE_MAX_TALKERS + 1; talkers++)
        step(talkers);
    return 0;
}
