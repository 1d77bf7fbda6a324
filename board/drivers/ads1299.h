/* One or two TI ADS1299s as an EEG converter, from the data sheet (SBAS499C).
 *
 * Wiring that the driver assumes:
 * - Each chip has its own CS. SCLK, DIN, DOUT and RESET are shared, and only the first chip's
 *   DRDY is used.
 * - PWDN is tied high and START low. Conversions are started by command, so a chip that resets
 *   by itself falls silent, and does not carry on with its default registers.
 * - The first chip has CLKSEL high. A second has CLKSEL low, and takes the first one's CLK pin.
 * - The electrodes go to the P inputs, and the reference electrode to SRB1 of every chip. Each
 *   lead has at least 100 kilohms in it. A rig with its electrodes on N has the other polarity.
 * - The first chip drives the bias electrode. With two chips, their BIASINV pins are joined.
 *
 * The SPI runs in mode 1 (idle low, sampled on the falling edge), most significant bit first, at
 * up to 20 MHz. The driver makes every pause that the chip needs, at any such rate. */
#ifndef PYEDGE_ADS1299_H
#define PYEDGE_ADS1299_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_ADS1299_CHANNELS 8u /* per chip */
#define PYEDGE_ADS1299_MAX_CHIPS 2u

/* For VCAP1 to pass 1.1 V from cold, with the data sheet's 100 uF. Give it to the wearable as its
 * `power_up_ms`, which keeps the link alive meanwhile, or else to this driver. */
#define PYEDGE_ADS1299_POWER_UP_MS 3000u

/* 4.5 V over 2^23 - 1 counts, at a gain of 1. */
#define PYEDGE_ADS1299_FEMTOVOLTS(gain) ((UINT32_C(536441867) + (gain) / 2u) / (gain))

/* All are active low, and the port sets them high before the driver starts. */
typedef enum {
    PYEDGE_ADS1299_PIN_CS1 = 0,
    PYEDGE_ADS1299_PIN_CS2 = 1,
    PYEDGE_ADS1299_PIN_RESET = 2
} pyedge_ads1299_pin;

typedef struct {
    void *context; /* handed to each callback */
    void (*set_pin)(void *context, pyedge_ads1299_pin pin, bool high);

    /* Sends each byte and puts the byte received in its place. Returns after the last edge. */
    void (*transfer)(void *context, uint8_t *bytes, size_t count);

    /* Waits at least this long, and never for more than 10 ms at a call. It is also called from
     * pyedge_ads1299_read(), for a few microseconds. */
    void (*wait)(void *context, uint32_t microseconds);
} pyedge_ads1299_bus;

typedef struct {
    uint8_t chips;  /* 1 or 2 */
    uint16_t hertz; /* 250, 500, 1000, 2000, 4000, 8000 or 16000 */
    uint8_t gain;   /* 1, 2, 4, 6, 8, 12 or 24 */
    bool bias;      /* drives the bias electrode against the electrodes' common mode */
    bool lead_off; /* sends 6 nA through each electrode and the reference, to tell when it comes off
                    */

    /* How long this board's VCAP1 takes to charge to 1.1 V after power-on. The first start waits
     * for the longer of this and the chip's own 2^18 clocks. */
    uint16_t power_up_ms;
} pyedge_ads1299_config;

typedef enum {
    PYEDGE_ADS1299_OK = 0,
    PYEDGE_ADS1299_E_CONFIG = 1,   /* a value that is not in the lists above */
    PYEDGE_ADS1299_E_FIRST = 2,    /* the first chip does not answer as an 8-channel ADS1299 */
    PYEDGE_ADS1299_E_SECOND = 3,   /* nor does the second */
    PYEDGE_ADS1299_E_REGISTERS = 4 /* a register did not keep what was written */
} pyedge_ads1299_status;

/* Fill in `bus` and `config`, and leave the rest zero. */
typedef struct {
    const pyedge_ads1299_bus *bus;
    pyedge_ads1299_config config;
    bool powered;

    /* Bit n powers channel n down at the next start, and it then reads 0. A second chip with no
     * channel in use stands by. */
    uint32_t unused;
} pyedge_ads1299;

/* Resets the chips from any state, checks their identity, sets them up and starts them together.
 * It takes about 0.3 s with one chip and 0.45 s with two. Keep the data-ready interrupt disabled
 * meanwhile, and forget any edge from before. The first DRDY falls four periods later. */
pyedge_ads1299_status pyedge_ads1299_start(pyedge_ads1299 *adc);

/* Stops converting. Disable the data-ready interrupt first. */
void pyedge_ads1299_stop(const pyedge_ads1299 *adc);

/* After DRDY falls, and before it falls again: writes 8 sign-extended counts per chip, and sets
 * bit n of *leads_off if the electrode of channel n is off. If the reference is, all those
 * in use are set. False if a status word is bad, and
 * the counts then mean nothing. It moves 27 bytes per chip in use. */
bool pyedge_ads1299_read(const pyedge_ads1299 *adc, int32_t *counts, uint32_t *leads_off);

/* The same read in parts, for a port that moves the bytes by DMA. For each chip in use, from 0:
 * lower its CS; exchange PYEDGE_ADS1299_SAMPLE_BYTES for zeros, since any other byte could be a
 * command; and raise CS no sooner than PYEDGE_ADS1299_RELEASE_US after the last edge. */
#define PYEDGE_ADS1299_SAMPLE_BYTES (3u + 3u * PYEDGE_ADS1299_CHANNELS)
#define PYEDGE_ADS1299_RELEASE_US 3u
unsigned pyedge_ads1299_chips_in_use(const pyedge_ads1299 *adc);

/* Writes that chip's part of `counts`, and adds its bits to *leads_off. False as above. */
bool pyedge_ads1299_unpack(const pyedge_ads1299 *adc, unsigned chip, const uint8_t *bytes,
                           int32_t *counts, uint32_t *leads_off);

#ifdef __cplusplus
}
#endif

#endif
