/* Tells who is speaking, from a microphone for each talker.
 *
 * A microphone holds a voice when its level is well above its own lowest of the last two seconds,
 * which steady noise never is, and is not explained as a leak of a louder microphone. The level is
 * the sum of 64 changes, each over a quarter of a millisecond, so that offsets and rumble drop out.
 *
 * Accumulator: 32 bits; 64 changes of 16 bits. Overflow: none. */
#include "voices.h"
#include "kernels_samples.h"

#define LOW_TICKS 32u /* in each of the stretches whose lowest level is kept */
#define LEAST_LEVEL 128u
#define RUN 2u /* ticks in a row */

/* A wearable's block of two talkers at 16 kHz, which is taken with no counting. */
#define BATCH 32u
#define BATCH_STRIDE 4u

void pyedge_voices_init(pyedge_voices *v, uint32_t audio_hertz)
{
    v->stride = (uint8_t)((audio_hertz + 2000) / 4000);
    for (size_t t = 0; t < PYEDGE_MAX_TALKERS; t++)
        for (size_t i = 0; i < PYEDGE_VOICE_LOWS; i++)
            v->microphones[t].lows[i] = UINT32_MAX;
}

INLINE void add_batch(pyedge_microphone *m, const int16_t *x)
{
    const int16_t last[2] = {m[0].last, m[1].last};
    uint32_t levels[2] = {m[0].level, m[1].level};

    add_distances(levels, x, last);
    UNROLL
    for (size_t i = BATCH_STRIDE; i < BATCH; i += BATCH_STRIDE)
        add_distances(levels, x + 2 * i, x + 2 * (i - BATCH_STRIDE));
    for (size_t t = 0; t < 2; t++) {
        m[t].last = x[2 * (BATCH - BATCH_STRIDE) + t];
        m[t].level = levels[t];
    }
}

void pyedge_voices_add(pyedge_voices *v, size_t talkers, const int16_t *sound, size_t count)
{
    size_t i = v->skip;

    if (count == BATCH && talkers == 2 && v->stride == BATCH_STRIDE) {
        add_batch(v->microphones, sound + 2 * i);
        return;
    }
    for (; i < count; i += v->stride)
        for (size_t t = 0; t < talkers; t++) {
            pyedge_microphone *m = &v->microphones[t];
            m->level += magnitude((int32_t)sound[i * talkers + t] - m->last);
            m->last = sound[i * talkers + t];
        }
    v->skip = (uint8_t)(i - count);
}

/* Speech changes by about its own magnitude in a quarter of a millisecond. */
void pyedge_voices_add_levels(pyedge_voices *v, size_t talkers, const int16_t *levels, size_t count)
{
    for (size_t t = 0; t < talkers; t++)
        v->microphones[t].level += magnitude(levels[t]) * (uint32_t)count / v->stride;
}

static uint32_t background(pyedge_microphone *m, unsigned ticks)
{
    uint32_t *low = &m->lows[ticks / LOW_TICKS], lowest = m->level;

    if (ticks % LOW_TICKS == 0 || m->level < *low)
        *low = m->level;
    for (size_t i = 0; i < PYEDGE_VOICE_LOWS; i++)
        lowest = m->lows[i] < lowest ? m->lows[i] : lowest;
    return lowest;
}

uint8_t pyedge_voices_close(pyedge_voices *v, size_t talkers)
{
    uint8_t voices = 0;

    /* A leak may come late and echo, so each level is remembered while it fades by 2 dB a tick. */
    for (size_t t = 0; t < talkers; t++) {
        pyedge_microphone *m = &v->microphones[t];
        m->recent -= m->recent / 5;
        m->recent = m->level > m->recent ? m->level : m->recent;
    }
    for (size_t t = 0; t < talkers; t++) {
        pyedge_microphone *m = &v->microphones[t];
        uint32_t loudest = 0;
        for (size_t other = 0; other < talkers; other++)
            if (other != t && v->microphones[other].recent > loudest)
                loudest = v->microphones[other].recent;
        const bool stands_out = m->level > 3 * background(m, v->ticks) + LEAST_LEVEL;
        m->run =
            !stands_out || 3 * m->level <= 2 * loudest ? 0 : (uint8_t)(m->run + (m->run < RUN));
        voices |= (uint8_t)((m->run == RUN) << t);
        m->level = 0;
    }
    v->ticks = (uint8_t)((v->ticks + 1u) % (LOW_TICKS * PYEDGE_VOICE_LOWS));
    return voices;
}
