/* Decides once per window which channels to trust.
 *
 * A channel keeps a score of strikes. A noisy window adds two, a railed or flat one
 * fills the score, and a good one takes one away. At three the channel is masked, and
 * at none it is taken back. So one pop costs a window but not the channel. When most
 * channels are bad at once the cause is not theirs, and no score changes. */
#include "kernels.h"

#define FAULTS (PYEDGE_CHANNEL_RAILED | PYEDGE_CHANNEL_FLAT | PYEDGE_CHANNEL_NOISY)
#define STRIKES_SHIFT 4
#define STRIKES_TO_MASK 3u
#define STRIKES_MAX 4u

static unsigned faults_of(const pyedge_params *params, size_t c, int32_t level, uint32_t activity)
{
    const uint32_t flat_limit = load_u32(params->flat_limits, c);
    unsigned faults = 0;

    if (flat_limit == 0) /* the model does not use this channel */
        return 0;
    if (magnitude(level) >= params->rail_level)
        faults |= PYEDGE_CHANNEL_RAILED;
    if (activity < flat_limit)
        faults |= PYEDGE_CHANNEL_FLAT;
    if (activity >= CLIPPED || activity > load_u32(params->noise_limits, c))
        faults |= PYEDGE_CHANNEL_NOISY;
    return faults;
}

static uint8_t rescore(unsigned state)
{
    unsigned strikes = state >> STRIKES_SHIFT;
    unsigned flags = state & (FAULTS | PYEDGE_CHANNEL_MASKED);

    if (flags & (PYEDGE_CHANNEL_RAILED | PYEDGE_CHANNEL_FLAT))
        strikes = STRIKES_MAX;
    else if (flags & PYEDGE_CHANNEL_NOISY)
        strikes = strikes + 2 < STRIKES_MAX ? strikes + 2 : STRIKES_MAX;
    else if (strikes > 0)
        strikes--;

    if (strikes >= STRIKES_TO_MASK)
        flags |= PYEDGE_CHANNEL_MASKED;
    else if (strikes == 0)
        flags &= FAULTS;
    return (uint8_t)(strikes << STRIKES_SHIFT | flags);
}

uint16_t pyedge_judge_channels(const pyedge_params *params, const int32_t *level,
                               uint32_t *restrict activity, uint8_t *restrict channel_state,
                               uint8_t *masked)
{
    const size_t channels = SHAPE(params, channels);
    unsigned flags = 0, faulty = 0, unusable = 0, now_masked = 0;

    for (size_t c = 0; c < channels; c++) {
        const unsigned faults = faults_of(params, c, level[c], activity[c]);
        const unsigned state = (channel_state[c] & ~FAULTS) | faults;
        activity[c] = 0;
        channel_state[c] = (uint8_t)state;
        if (faults)
            faulty++;
        if (state & (FAULTS | PYEDGE_CHANNEL_MASKED))
            unusable++;
        if (state & PYEDGE_CHANNEL_MASKED)
            flags |= PYEDGE_MASKED;
        else if (faults & PYEDGE_CHANNEL_NOISY)
            flags |= PYEDGE_ARTEFACT;
    }
    if (unusable > params->max_bad)
        flags |= PYEDGE_DEAD;

    for (size_t c = 0; c < channels; c++) {
        if (faulty <= params->max_bad)
            channel_state[c] = rescore(channel_state[c]);
        if (channel_state[c] & PYEDGE_CHANNEL_MASKED)
            now_masked++;
    }
    *masked = (uint8_t)now_masked;
    return (uint16_t)flags;
}
