/* What the wearable's signal path and its commands share. */
#ifndef PYEDGE_WEARABLE_INTERNAL_H
#define PYEDGE_WEARABLE_INTERNAL_H

#include "wearable.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Whether a count is later than another, if they are less than half a wrap apart. */
static inline bool pyedge_is_after(uint32_t count, uint32_t than)
{
    return count - than - 1 < UINT32_C(0x7fffffff);
}

/* Why a model does not suit the sensors, as the link reports it. */
typedef enum {
    PYEDGE_SUITED = 0,
    PYEDGE_UNSUITED_RATE = 1,
    PYEDGE_UNSUITED_CHANNELS = 2,
    PYEDGE_UNSUITED_TALKERS = 3,
    PYEDGE_UNSUITED_ENVELOPE = 4
} pyedge_suitability;

/* Judges a block's rate and talkers. It records neither its kind of envelope nor its channels. */
pyedge_suitability pyedge_wearable_judge(const pyedge_wearable *w, const pyedge_params *params);

/* The sensors' channel for each of the active model's, or null if no model suits. */
const uint8_t *pyedge_wearable_active_map(const pyedge_wearable *w);

/* After the decoder was restarted, lent or got back: gives it to the engine, if that may have it.
 */
void pyedge_wearable_hand_over(pyedge_wearable *w);

/* Starts the EEG afresh, from row 0 and with the decoder at rest. */
void pyedge_wearable_start(pyedge_wearable *w, uint32_t session);
void pyedge_wearable_stop(pyedge_wearable *w);

void pyedge_wearable_cue(pyedge_wearable *w, uint8_t talker);

pyedge_link_status pyedge_wearable_run_command(pyedge_board *b, uint8_t command,
                                               pyedge_exchange *x);

/* rows.c: makes every row that the samples and the audio so far allow. */
void pyedge_wearable_make_rows(pyedge_wearable *w);
uint16_t pyedge_wearable_on_row(void *wearable, uint32_t ticks, const int32_t *row, uint16_t mark);

/* limits.c */
pyedge_status pyedge_wearable_check_port(const pyedge_board_port *port,
                                         const pyedge_sensors *sensors);

/* sound.c: after every block. */
void pyedge_wearable_end_block(pyedge_wearable *w);

/* controls.c: puts the stored settings in force; changes and keeps them, given each as a byte and a
 * word. */
void pyedge_wearable_load_settings(pyedge_wearable *w);
pyedge_link_status pyedge_wearable_change_settings(pyedge_wearable *w, const uint8_t *pairs,
                                                   size_t length);

/* The largest block that leaves room for the settings. */
uint32_t pyedge_wearable_capacity(const pyedge_wearable *w);

/* Whether a model could take just these channels; those that one takes, or null; and keeping them.
 */
bool pyedge_wearable_is_a_map(const pyedge_wearable *w, const uint8_t *channels, size_t count);
const uint8_t *pyedge_wearable_map_of(const pyedge_wearable *w, const pyedge_params *params);
pyedge_link_status pyedge_wearable_keep_map(pyedge_wearable *w, const pyedge_params *params,
                                            const uint8_t *channels);

#ifdef __cplusplus
}
#endif

#endif
