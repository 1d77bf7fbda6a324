/* DC removal by first difference, and narrowing to 16 bits.
 *
 * The difference is one of the band-pass's two zeros at DC, moved ahead of the
 * decoder, so it adds nothing to the overall response. It has no memory: an offset
 * of any size is gone at once, and an electrode pop is a single frame.
 *
 * The shift comes first, so that its rounding error is differenced too. The other
 * order leaves white error for the band-pass to lift at 1 Hz, and triples the noise.
 *
 * Overflow: a frame that does not fit is dropped and counted. Clamping it instead
 * would ring through the band-pass into the next window. */
#include "kernels.h"

uint32_t pyedge_remove_dc(const int32_t *frame, int32_t *previous, const uint8_t *shifts,
                          size_t channels, int16_t *eeg, uint32_t *activity)
{
    uint32_t clipped = 0;
    size_t c = TUNED_REMOVE_DC(frame, previous, shifts, channels, eeg, activity);

    for (; c < channels; c++) {
        const int32_t level = shift_down(frame[c], shifts[c]);
        int32_t change = difference(level, previous[c]);

        previous[c] = level;
        if (RARELY(fold(change) > INT16_MAX)) {
            change = 0;
            activity[c] |= CLIPPED;
            clipped++;
        }
        eeg[c] = (int16_t)change;
        activity[c] += fold(change); /* below 2^15 * PYEDGE_MAX_WINDOW = 2^27 */
    }
    return clipped;
}
