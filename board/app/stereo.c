/* The audio interrupt of a wearable with stereo output. It is a file of its own, so that only
 * firmware that calls it links the stage `separate`. */
#include "pyedge_compiler.h"
#include "wearable_internal.h"

void pyedge_wearable_stereo(pyedge_wearable *w, uint32_t ticks, const int16_t *input,
                            int16_t *stereo)
{
    if (w->ears) {
        pyedge_engine_ears(w->engine, ticks, input, stereo);
    } else {
        pyedge_engine_audio(w->engine, ticks, input, stereo);
        PYEDGE_UNROLL
        for (size_t i = w->sensors->audio_block; i-- > 0;)
            stereo[2 * i] = stereo[2 * i + 1] = stereo[i];
    }
    pyedge_wearable_end_block(w);
}
