/* The application as a wearable: EEG and two talkers in, steered sound out, with no host.
 * It is the engine of pyedge_engine.h with a link, a store and a button (docs/wearable.md). A port
 * owns one `pyedge_wearable`, and does this:
 *
 *     if (pyedge_wearable_init(&wearable, &port, &sensors) != PYEDGE_OK)
 *         halt();
 *     enable the receive interrupt, whose handler calls pyedge_board_receive(&wearable.app, byte);
 *     start the audio, whose handler calls pyedge_wearable_audio();
 *     start the watchdog;
 *     for (;;)
 *         pyedge_board_step(&wearable.app);
 *
 * Once `power_up_ms` have passed, a step calls `start_eeg`, and from then on the data-ready
 * interrupt calls pyedge_wearable_eeg(). Both handlers run on the main loop's core. They may
 * interrupt each other, and neither reads the parameter store, so they can run from RAM while the
 * flash is erased.
 *
 * `port.ticks` is the time base here. It must count at 1 MHz to 1 GHz, and carry on through
 * sleep and while interrupts are masked. `port.take_rows` is not used. */
#ifndef PYEDGE_WEARABLE_H
#define PYEDGE_WEARABLE_H

#include "commands.h"
#include "pyedge_engine.h"
#include "settings.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_WEARABLE_TALKERS 2u
#define PYEDGE_WEARABLE_MAX_DELAY_MS 10u

/* What a wearable needs from the hardware, beside a `pyedge_board_port`. */
typedef struct {
    uint8_t channels;              /* of EEG, up to PYEDGE_WEARABLE_MAX_CHANNELS */
    uint32_t eeg_hertz;            /* nominal, from 125 to 2000 */
    uint32_t femtovolts_per_count; /* at the electrodes */
    uint32_t audio_hertz;          /* from 8 to 48 kHz, in and out */

    /* Samples of each talker per call of pyedge_wearable_audio(). The sound is delayed by two
     * blocks (one to come in, and one to wait its turn) and PYEDGE_LIMITER_DELAY samples, which
     * together may not exceed PYEDGE_WEARABLE_MAX_DELAY_MS. 32 at 16 kHz gives 6 ms. */
    uint32_t audio_block;

    /* Brings the converter up from any state, and enables its data-ready interrupt. Returns 0,
     * or a fault for the host to show, such as a pyedge_ads1299_status. It may take its time, but
     * must then feed the watchdog itself. It is called again whenever the EEG fails for a second.
     */
    uint32_t (*start_eeg)(void);

    /* Disables that interrupt, and stops the converter. It follows every start that succeeded. */
    void (*stop_eeg)(void);

    /* The rest may be null. */

    /* Called for as long as both the main loop and the audio interrupt are alive. An erase that
     * outlasts the watchdog must feed it too. */
    void (*feed_watchdog)(void);

    /* Shows the wearer whom to attend to during calibration: a talker from 1, or 0 for nobody. */
    void (*on_cue)(uint8_t talker);

    /* Room for the stage that separates two talkers from a microphone at each ear. The audio must
     * then be at 16 kHz, in blocks of whole hops, and go through pyedge_wearable_stereo(). */
    pyedge_separator *separator;
    bool ears; /* whether the input is those microphones, and not one for each talker, by default */

    /* Whether the last page of each of the store's slots holds the settings. Otherwise they last
     * until power-off, and a model must take every channel. */
    bool keeps_settings;

    /* How long after the audio has started the converter's supply is ready. The link is served
     * meanwhile. */
    uint16_t power_up_ms;

    /* Says before each `start_eeg` which channels are needed: bit n is channel n. Power the
     * others down; their counts are ignored. */
    void (*use_channels)(uint32_t channels);

    /* Whether the wearer's button is pressed. The audio interrupt asks, and allows for bounce. */
    bool (*button_is_down)(void);

    /* What the microphones give for 94 dB SPL, such as -26, or 0 if that is unknown. The default
     * ceiling is then 100 dB SPL at the volume that makes speech natural. */
    int8_t microphone_dbfs;
} pyedge_sensors;

#define PYEDGE_WEARABLE_QUEUE PYEDGE_ENGINE_QUEUE
#define PYEDGE_WEARABLE_HISTORY 512u      /* rows kept for the host to read */
#define PYEDGE_WEARABLE_MAX_PAYLOAD 1024u /* of a reply */
#define PYEDGE_WEARABLE_MAX_SIGNALS (PYEDGE_WEARABLE_MAX_CHANNELS + PYEDGE_WEARABLE_TALKERS)

/* The link carries the PYEDGE_ROW_GAP bits of a row's mark, and the cue above them. */
#define PYEDGE_ROW_ERASING PYEDGE_ROW_DISTURBED
#define PYEDGE_ROW_CUE_SHIFT 4

/* About 53 KiB. But for `app`, its members are the application's own. */
typedef struct {
    pyedge_board app; /* first, so that the main loop's pointer to it leads here */
    const pyedge_sensors *sensors;
    pyedge_engine *engine;
    pyedge_board_extension extension;

    bool wanted, running;     /* the EEG: whether it should run, and whether it was started */
    bool due;                 /* a start, without waiting for a second to pass */
    bool lent;                /* the decoder, to a host that pushes rows */
    bool decodes;             /* the engine, with that decoder */
    bool erasing;             /* rows up to `erased_at` are marked */
    bool powering_up;         /* so the converter must not be started yet */
    bool all_channels;        /* a host has asked for rows, since the model last changed */
    uint8_t cue;              /* a talker from 1, or 0 */
    uint32_t session;         /* the host's name for this run of rows; 0 from power-on */
    uint32_t rows, rows_lost; /* in this session */
    uint32_t rows_kept;       /* in the history */
    uint32_t origin;          /* the row that was the decoder's first */
    uint32_t fault, eeg_restarts, rows_bridged, requests_seen;
    uint32_t powered;                             /* a bit for each channel */
    uint32_t polled_at, last_good_eeg, erased_at; /* in ticks */
    volatile uint32_t heard;                      /* samples of audio so far */
    uint32_t last_request, last_push, last_round, last_check, last_start; /* in those */

    volatile bool ears; /* whether the input is a microphone at each ear */
    bool button_was_down;
    uint32_t button_samples; /* for which it has been otherwise */

    pyedge_settings settings;
    uint16_t in_force[PYEDGE_SETTING_COUNT];

    uint64_t engine_memory[PYEDGE_WORDS(
        PYEDGE_ENGINE_BYTES(PYEDGE_WEARABLE_MAX_CHANNELS, PYEDGE_WEARABLE_TALKERS, 0))];
    uint8_t history[PYEDGE_WEARABLE_HISTORY][1 + 3 * PYEDGE_WEARABLE_MAX_SIGNALS];
    uint8_t reply[PYEDGE_REPLY_HEADER + PYEDGE_WEARABLE_MAX_PAYLOAD + PYEDGE_FRAME_CRC_BYTES];
} pyedge_wearable;

/* Takes the place of pyedge_board_init(). It returns a PYEDGE_E_PORT_* if `sensors` or `port` is
 * outside its limits. Both tables must outlive the wearable. */
pyedge_status pyedge_wearable_init(pyedge_wearable *wearable, const pyedge_board_port *port,
                                   const pyedge_sensors *sensors);

/* A sentence that says which rule such a status stands for. */
const char *pyedge_wearable_explain(pyedge_status status);

/* For the data-ready interrupt. `ticks` is read on entry, before the converter is, and should be
 * within three quarters of a period of the edge. `counts` has a sign-extended value per channel, or
 * is null if the read went wrong, as with a bad status word. Bit n of `leads_off` says that the
 * electrode of channel n has come off. Missed interrupts need no report, since the ticks show
 * them. */
void pyedge_wearable_eeg(pyedge_wearable *wearable, uint32_t ticks, const int32_t *counts,
                         uint32_t leads_off);

/* For the audio interrupt, as soon as a block has come in; `ticks` is read on entry. `talkers`
 * is `audio_block` pairs of samples, and `mix` gets `audio_block` samples, to be played as soon
 * as the block now playing ends. Missed blocks need no report either. */
void pyedge_wearable_audio(pyedge_wearable *wearable, uint32_t ticks, const int16_t *talkers,
                           int16_t *mix);

/* In its place, for a port with stereo output. `stereo` gets `audio_block` pairs of left and right
 * samples. The input is the two talkers, whose mix goes to both ears, or else the two ears.
 * Firmware that never calls this links nothing of the stage `separate`. */
void pyedge_wearable_stereo(pyedge_wearable *wearable, uint32_t ticks, const int16_t *input,
                            int16_t *stereo);

#ifdef __cplusplus
}
#endif

#endif
