/* A wearable's own settings, kept so that a power cut leaves the whole old or the whole new ones.
 *
 * A record lies in the last page of each of the store's two slots, and the later sound one counts.
 * A change erases and programs the other. docs/formats.md gives the layout. */
#ifndef PYEDGE_SETTINGS_H
#define PYEDGE_SETTINGS_H

#include "port.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_SETTINGS_VERSION 2u
#define PYEDGE_SETTINGS_BYTES 80u
#define PYEDGE_SETTINGS_ROOM 12u /* values in a record */
#define PYEDGE_WEARABLE_MAX_CHANNELS 16u

typedef enum {
    PYEDGE_SETTING_FLOOR = 0,    /* the lowest gain, in Q15 */
    PYEDGE_SETTING_RAMP = 1,     /* in milliseconds */
    PYEDGE_SETTING_HOLD = 2,     /* in milliseconds */
    PYEDGE_SETTING_CEILING = 3,  /* the largest sample */
    PYEDGE_SETTING_INPUT = 4,    /* 0 for a microphone for each talker, or 1 for the ears */
    PYEDGE_SETTING_STEERING = 5, /* PYEDGE_STEER_CONVERSATION, _PLAIN or _OFF */
    PYEDGE_SETTING_GUARD = 6,    /* 1 to stop acoustic feedback, or 0 */
    PYEDGE_SETTING_COUNT = 7
} pyedge_setting;

/* Which of the sensors' channels, from 0, a model takes that does not take them all. */
typedef struct {
    uint32_t crc; /* of the model's block */
    uint8_t channels[PYEDGE_WEARABLE_MAX_CHANNELS];
} pyedge_channel_map;

/* Zeros are a record in which nothing was ever set. */
typedef struct {
    uint32_t generation;
    uint32_t given; /* a bit for each value that was set; the others have their defaults */
    uint16_t values[PYEDGE_SETTINGS_ROOM];
    pyedge_channel_map maps[2]; /* for the active model, and for one more */
} pyedge_settings;

/* Leaves `settings` as they are if the flash holds none. */
void pyedge_settings_load(pyedge_settings *settings, const pyedge_board_flash *flash);

/* Makes them the next generation. False if they did not stick, and the last one then stands. */
bool pyedge_settings_save(pyedge_settings *settings, const pyedge_board_flash *flash);

#ifdef __cplusplus
}
#endif

#endif
