/* Cortex-M55: four signals, or eight multiply-accumulates, per instruction. */
#include "kernels.h"

#ifdef KERNELS_HELIUM
#include <arm_mve.h>

size_t pyedge_tuned_decimate8(const int32_t *rows, size_t signals, uint32_t *carry, int32_t *frame)
{
    size_t s = 0;

    for (; s + 4 <= signals; s += 4) {
        const uint32_t *x = (const uint32_t *)rows + 7 * signals + s;
        uint32x4_t sum = vldrwq_u32(x), ramp = sum, tail = sum;

        UNROLL
        for (int row = 6; row > 0; row--) {
            sum += vldrwq_u32(x -= signals);
            ramp += sum;
            if (row > 1)
                tail += ramp;
        }
        sum += vldrwq_u32(x - signals);
        const uint32x4_t head = (uint32x4_t)vshrq_n_s32((int32x4_t)(36 * sum - 8 * ramp + tail), 3);
        tail = (uint32x4_t)vshrq_n_s32((int32x4_t)tail, 3);
        vstrwq_s32(frame + s, (int32x4_t)(vldrwq_u32(carry + s) + head));
        vstrwq_u32(carry + s, vldrwq_u32(carry + signals + s) + 8 * sum - head - tail);
        vstrwq_u32(carry + signals + s, tail);
    }
    return s;
}

size_t pyedge_tuned_remove_dc(const int32_t *frame, int32_t *previous, const uint8_t *shifts,
                              size_t channels, int16_t *eeg, uint32_t *activity)
{
    size_t c = 0;

    for (; c + 4 <= channels; c += 4) {
        const int32x4_t down = vnegq_s32((int32x4_t)vldrbq_u32(shifts + c));
        const int32x4_t level = vshlq_s32(vldrwq_s32(frame + c), down);
        const int32x4_t change =
            (int32x4_t)((uint32x4_t)level - (uint32x4_t)vldrwq_s32(previous + c));
        const uint32x4_t size = (uint32x4_t)(change ^ vshrq_n_s32(change, 31));

        if (vmaxvq_u32(0, size) > INT16_MAX)
            break;
        vstrwq_s32(previous + c, level);
        vstrhq_s32(eeg + c, change);
        vstrwq_u32(activity + c, vldrwq_u32(activity + c) + size);
    }
    return c;
}

void pyedge_tuned_group(int32_t *pending, const uint8_t *weights, const int16_t *eeg,
                        uint32_t lags_and_shift)
{
    const int16x8_t low = vldrhq_s16(eeg), high = vldrhq_s16(eeg + 8);
    const int16_t *w = (const int16_t *)(const void *)weights;

    for (uint32_t lag = 0; lag < lags_and_shift >> 8; lag++, w += GROUP) {
        const int32_t partial =
            vmladavaq_s16(vmladavq_s16(vldrhq_s16(w), low), vldrhq_s16(w + 8), high);
        pending[lag] = pending[lag + 1] + (partial >> (lags_and_shift & 0xffu));
    }
}

#else
typedef int no_helium_kernels; /* C wants something in every file */
#endif
