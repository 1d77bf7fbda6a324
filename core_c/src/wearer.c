/* Tells the wearer's own voice from the talkers'.
 *
 * The wearer is alike at both ears and as loud as the talkers' peaks; the more alike, the less
 * loud. A talker straight ahead is alike too, and the wearer must then be 8 dB above those peaks.
 * The softer sounds between the wearer's own peaks pass a lower test.
 *
 * Accumulator: 32 bits; logarithms of 22 bits. Overflow: none. */
#include "interaural.h"

/* How ALIKE the ears are is the power of their sum over that of their difference. */
#define UNLIKE_Q16 DB_Q16(13) /* at most, for sound that is surely not the wearer's */
#define ALIKE_Q16 DB_Q16(16)  /* at least, for the wearer's */
#define WEARER_HOLD LOOKS(320)
#define AHEAD 3u /* samples: about 20 degrees */

INLINE bool is_anyone_ahead(const pyedge_scene *scene)
{
    return scene->known > 0 &&
           (magnitude(scene->place[0]) < AHEAD || magnitude(scene->place[1]) < AHEAD);
}

bool pyedge_hears_wearer(pyedge_locator *l, const look *seen)
{
    const int32_t alike_q16 = log_ratio_q16(seen, IN_PHASE) * (l->is_inverted ? -1 : 1);
    const int32_t loud_q16 = seen->level_q16 - l->loudest_q16;
    const int32_t needed_q16 = DB_Q16(is_anyone_ahead(&l->scene) ? 8 : 0) -
                               clamp(alike_q16 - DB_Q16(20), DB_Q16(6)) -
                               DB_Q16(l->wearer_left > 0 ? 8 : 0);
    const bool is_wearer =
        hold(&l->wearer_left, alike_q16 > ALIKE_Q16 && loud_q16 > needed_q16, WEARER_HOLD);

    /* The talkers' peaks, which fade by half a decibel a second. */
    if (loud_q16 > 0 && alike_q16 < UNLIKE_Q16)
        l->loudest_q16 = seen->level_q16;
    else if (!is_wearer)
        l->loudest_q16 += loud_q16 > 0 ? loud_q16 / 8 : -DB_Q16(1) / 128;
    if (is_wearer) {
        l->scene.heard = (uint8_t)(PYEDGE_HEARD_WEARER | (l->scene.heard & PYEDGE_HEARD_INVERTED));
        l->scene.clear = l->scene.voices = l->speaking_left[0] = l->speaking_left[1] = 0;
    }
    return is_wearer;
}
