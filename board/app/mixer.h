/* What the wearer hears: both talkers at their gains, through the limiter.
 *
 * It runs in the audio interrupt, and needs nothing from the main loop. The main loop only says
 * where to steer, and for how long that holds. So whatever goes wrong there, the sound carries
 * on and the gains return to equal. */
#ifndef PYEDGE_MIXER_H
#define PYEDGE_MIXER_H

#include "hearing.h"
#include "limiter.h"

typedef struct {
    uint32_t audio_hertz;

    /* The main loop writes these. */
    volatile uint16_t first_talker_q15; /* the probability to steer by */
    volatile uint32_t hold_samples, orders;
    uint8_t trust;

    /* The interrupt writes these. */
    volatile uint32_t samples_left; /* of the last order */
    volatile uint16_t gains_q15[PYEDGE_WEARABLE_TALKERS];
    uint32_t orders_seen;
    int32_t steer_step_q30;
    pyedge_gain gain;
    pyedge_limiter limiter;
} pyedge_mixer;

/* `mixer` starts as zeros, and the rate is one that the envelope stage takes. */
void pyedge_mixer_init(pyedge_mixer *mixer, uint32_t audio_hertz);

/* For the interrupt: `count` samples of interleaved talkers in, and as many of the mix out. */
void pyedge_mixer_run(pyedge_mixer *mixer, const int16_t *talkers, size_t count, int16_t *mix);

/* In its place, where another stage makes the sound: the gains after `count` more samples. */
void pyedge_mixer_advance(pyedge_mixer *mixer, uint16_t count, uint16_t *gains_q15);

/* Follows a window's result, if it holds any evidence. */
void pyedge_mixer_steer(pyedge_mixer *mixer, const pyedge_params *params,
                        const pyedge_result *result);

/* Lets the gains glide back to equal now. */
void pyedge_mixer_let_go(pyedge_mixer *mixer);

#endif
