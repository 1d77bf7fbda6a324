/* The wearable on this computer: the application and the ADS1299 driver, on simulated hardware in
 * simulated time. pyedge/device/simulated.py drives it, as a shared library.
 *
 * The hardware is the ADS1299 model on a 4 MHz SPI, double-buffered audio as DMA would move it, a
 * UART, flash that takes its time to erase, and a watchdog. Interrupts come up to 50 us late. Code
 * takes no time. Only one thread may be inside these functions at once. */
#ifndef PYEDGE_HOST_WEARABLE_PORT_H
#define PYEDGE_HOST_WEARABLE_PORT_H

#include "ads1299_model.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_HOST_AUDIO_HERTZ 16000u
#define PYEDGE_HOST_AUDIO_PIECE 1600u /* samples per call of `sound` */
#define PYEDGE_HOST_EEG_PIECE 25u     /* samples per call of `eeg` */

typedef struct {
    /* Fills in the next pairs of the input's samples. `heard` is the pairs that were played during
     * the last such piece, and null the first time. */
    void (*sound)(int16_t *talkers, const int16_t *heard);

    /* Fills in the next samples of 8 electrodes per chip, whether or not they will be converted. */
    void (*eeg)(double *microvolts);

    pyedge_ads1299_model *adc;
    unsigned chips;       /* that the firmware expects */
    double audio_hertz;   /* the true rate */
    uint8_t *flash;       /* pyedge_host_flash_bytes() of it, aligned to 4 */
    double erase_seconds; /* for a page */
    bool erase_masks;     /* whether interrupts wait for an erase */
    bool ears;            /* whether the input is a microphone at each ear, by default */
    bool warm;            /* whether the converter needs no time to power up */
} pyedge_host_world;

typedef struct pyedge_host_wearable pyedge_host_wearable;

/* Powers it on. Null if there is no memory, or if `chips` is not 1 or 2. */
pyedge_host_wearable *pyedge_host_new(const pyedge_host_world *world);
void pyedge_host_free(pyedge_host_wearable *host);

/* Runs until this many nanoseconds after power-on, and on to the end of what the main loop is
 * doing then. Returns the time reached. */
uint64_t pyedge_host_run(pyedge_host_wearable *host, uint64_t until);

/* The UART: bytes to the wearable, and up to `room` bytes from it. */
void pyedge_host_receive(pyedge_host_wearable *host, const uint8_t *bytes, size_t count);
size_t pyedge_host_sent(pyedge_host_wearable *host, uint8_t *bytes, size_t room);

/* Faults: each of these is held up from now for so many nanoseconds, or until a restart. */
void pyedge_host_hold(pyedge_host_wearable *host, uint64_t main_loop, uint64_t audio_interrupt,
                      uint64_t eeg_interrupt);

/* The wearer's button. */
void pyedge_host_press(pyedge_host_wearable *host, bool down);

unsigned pyedge_host_cue(const pyedge_host_wearable *host);
unsigned pyedge_host_watchdog_restarts(const pyedge_host_wearable *host);
size_t pyedge_host_flash_bytes(void);

#ifdef __cplusplus
}
#endif

#endif
