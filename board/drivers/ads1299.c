#include "ads1299.h"

enum { STANDBY = 0x04, RESET = 0x06, START = 0x08, STOP = 0x0a, RDATAC = 0x10, SDATAC = 0x11 };
enum { RREG = 0x20, WREG = 0x40 };

enum { ID = 0x00, CONFIG1 = 0x01, CONFIG2 = 0x02, CONFIG3 = 0x03, LOFF = 0x04, CH1SET = 0x05 };
enum { BIAS_SENSP = 0x0d, BIAS_SENSN = 0x0e, LOFF_SENSP = 0x0f, LOFF_SENSN = 0x10 };
enum { MISC1 = 0x15, CONFIG4 = 0x17 };

#define ID_MASK 0x1fu /* the rest is the revision */
#define ID_EIGHT_CHANNELS 0x1eu
#define CONFIG1_FIXED 0x90u
#define CONFIG1_SEPARATE_READBACK 0x40u
#define CONFIG1_CLOCK_OUT 0x20u
#define CONFIG2_FIXED 0xc0u
#define CONFIG3_FIXED 0x60u
#define CONFIG3_REFERENCE_ON 0x80u
#define CONFIG3_BIAS_TO_MID_SUPPLY 0x08u
#define CONFIG3_BIAS_ON 0x04u
#define CONFIG3_BIAS_STATUS 0x01u /* read-only */
#define LOFF_DC_6_NANOAMPS 0x00u  /* with thresholds at 95 % and 5 % of the supply */
#define CHANNEL_OFF 0x81u         /* powered down, with its inputs shorted as the data sheet asks */
#define MISC1_SRB1 0x20u
#define CONFIG4_COMPARATORS_ON 0x02u

/* The chip counts its delays in clocks of 2.048 MHz. These allow for an oscillator that is 5 %
 * slow, which is twice the data sheet's tolerance. */
#define MICROSECONDS(clocks) ((uint32_t)((clocks) * UINT64_C(1050000) / 2048000u + 1u))
#define POWER_ON_US MICROSECONDS(UINT32_C(1) << 18)
#define DECODE_US MICROSECONDS(4u) /* after each byte of a command, and before CS rises */
#define PULSE_US MICROSECONDS(2u)  /* of RESET low, and of CS high */
#define RESET_US MICROSECONDS(18u)
#define REFERENCE_US UINT32_C(150000)
#define LONGEST_WAIT_US 10000u

typedef char a_port_waits_as_long_as_the_driver[PYEDGE_ADS1299_RELEASE_US == DECODE_US ? 1 : -1];

static void pause(const pyedge_ads1299 *adc, uint32_t microseconds)
{
    while (microseconds > 0) {
        const uint32_t part = microseconds < LONGEST_WAIT_US ? microseconds : LONGEST_WAIT_US;
        adc->bus->wait(adc->bus->context, part);
        microseconds -= part;
    }
}

/* `chips` has a bit for each chip. */
static void set_selects(const pyedge_ads1299 *adc, unsigned chips, bool high)
{
    for (unsigned chip = 0; chip < adc->config.chips; chip++)
        if (chips >> chip & 1u)
            adc->bus->set_pin(adc->bus->context,
                              chip == 0 ? PYEDGE_ADS1299_PIN_CS1 : PYEDGE_ADS1299_PIN_CS2, high);
}

/* One command, a byte at a time, since the chip needs a pause to decode each. */
static void converse(const pyedge_ads1299 *adc, unsigned chips, uint8_t *bytes, size_t count)
{
    pause(adc, PULSE_US); /* CS may only just have risen */
    set_selects(adc, chips, false);
    for (size_t i = 0; i < count; i++) {
        adc->bus->transfer(adc->bus->context, &bytes[i], 1);
        pause(adc, DECODE_US);
    }
    set_selects(adc, chips, true);
}

static void command(const pyedge_ads1299 *adc, unsigned chips, uint8_t opcode)
{
    converse(adc, chips, &opcode, 1);
}

static unsigned read_register(const pyedge_ads1299 *adc, unsigned chip, unsigned address)
{
    uint8_t bytes[] = {(uint8_t)(RREG | address), 0, 0};

    converse(adc, 1u << chip, bytes, sizeof bytes);
    return bytes[2];
}

/* False if the register reads back as something else. */
static bool write_register(const pyedge_ads1299 *adc, unsigned chip, unsigned address,
                           unsigned value)
{
    const unsigned read_only = address == CONFIG3 ? CONFIG3_BIAS_STATUS : 0u;
    uint8_t bytes[] = {(uint8_t)(WREG | address), 0, (uint8_t)value};

    converse(adc, 1u << chip, bytes, sizeof bytes);
    if (address == CONFIG1) /* which resets the digital filter */
        pause(adc, RESET_US);
    return (read_register(adc, chip, address) & ~read_only) == value;
}

/* The codes that the registers use, or -1 for a value that the chip does not have. */
static int rate_code(unsigned hertz)
{
    for (int code = 0; code <= 6; code++)
        if (hertz == 16000u >> code)
            return code;
    return -1;
}

static int gain_code(unsigned gain)
{
    static const uint8_t gains[] = {1, 2, 4, 6, 8, 12, 24};

    for (int code = 0; code < (int)sizeof gains; code++)
        if (gain == gains[code])
            return code;
    return -1;
}

static unsigned used_on(const pyedge_ads1299 *adc, unsigned chip)
{
    return ~adc->unused >> PYEDGE_ADS1299_CHANNELS * chip & 0xffu;
}

/* The first chip always converts, since it gives the clock and DRDY. */
unsigned pyedge_ads1299_chips_in_use(const pyedge_ads1299 *adc)
{
    return adc->config.chips > 1 && used_on(adc, 1) != 0 ? 2 : 1;
}

/* Every N input is on the reference, so the current of one channel's is enough to watch it. */
static unsigned watches_reference(const pyedge_ads1299 *adc, unsigned chip)
{
    const unsigned used = used_on(adc, chip);

    if (!adc->config.lead_off || (chip > 0 && used_on(adc, 0) != 0))
        return 0;
    return used & (0u - used);
}

static bool configure(const pyedge_ads1299 *adc, unsigned chip)
{
    const pyedge_ads1299_config *c = &adc->config;
    const bool gives_clock = chip == 0 && c->chips > 1, drives_bias = chip == 0 && c->bias;
    const unsigned used = used_on(adc, chip);
    const unsigned settings[][2] = {
        {CONFIG3, CONFIG3_FIXED |
                      (chip < pyedge_ads1299_chips_in_use(adc) ? CONFIG3_REFERENCE_ON : 0u) |
                      (drives_bias ? CONFIG3_BIAS_ON | CONFIG3_BIAS_TO_MID_SUPPLY : 0u)},
        {CONFIG1, CONFIG1_FIXED | CONFIG1_SEPARATE_READBACK |
                      (gives_clock ? CONFIG1_CLOCK_OUT : 0u) | (unsigned)rate_code(c->hertz)},
        {CONFIG2, CONFIG2_FIXED},
        {LOFF, LOFF_DC_6_NANOAMPS},
        {BIAS_SENSP, c->bias ? used : 0u},
        {BIAS_SENSN, c->bias ? used : 0u},
        {LOFF_SENSP, c->lead_off ? used : 0u},
        {LOFF_SENSN, watches_reference(adc, chip)},
        {MISC1, MISC1_SRB1},
        {CONFIG4, c->lead_off ? CONFIG4_COMPARATORS_ON : 0u},
    };

    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++)
        if (!write_register(adc, chip, settings[i][0], settings[i][1]))
            return false;
    for (unsigned channel = 0; channel < PYEDGE_ADS1299_CHANNELS; channel++)
        if (!write_register(adc, chip, CH1SET + channel,
                            (unsigned)gain_code(c->gain) << 4 |
                                (used >> channel & 1u ? 0u : CHANNEL_OFF)))
            return false;
    return true;
}

static void reset(const pyedge_ads1299 *adc, unsigned chip)
{
    if (chip == 0) {
        adc->bus->set_pin(adc->bus->context, PYEDGE_ADS1299_PIN_RESET, false);
        pause(adc, PULSE_US);
        adc->bus->set_pin(adc->bus->context, PYEDGE_ADS1299_PIN_RESET, true);
    } else {
        /* This chip has had a clock only since the first was set up. The shared pin would take
         * that clock away again, so it is reset by command. */
        pause(adc, POWER_ON_US);
        command(adc, 1u << chip, SDATAC);
        command(adc, 1u << chip, RESET);
    }
    pause(adc, RESET_US);
    command(adc, 1u << chip, SDATAC); /* it wakes up streaming, and deaf to all else */
}

pyedge_ads1299_status pyedge_ads1299_start(pyedge_ads1299 *adc)
{
    const pyedge_ads1299_config *c = &adc->config;

    if (c->chips < 1 || c->chips > PYEDGE_ADS1299_MAX_CHIPS || rate_code(c->hertz) < 0 ||
        gain_code(c->gain) < 0)
        return PYEDGE_ADS1299_E_CONFIG;

    /* A later start may follow a dip in the chips' supply, so it waits for their clocks too. */
    const uint32_t supply_us = adc->powered ? 0 : UINT32_C(1000) * c->power_up_ms;
    pause(adc, supply_us > POWER_ON_US ? supply_us : POWER_ON_US);
    adc->powered = true;

    for (unsigned chip = 0; chip < c->chips; chip++) {
        reset(adc, chip);
        if ((read_register(adc, chip, ID) & ID_MASK) != ID_EIGHT_CHANNELS)
            return chip == 0 ? PYEDGE_ADS1299_E_FIRST : PYEDGE_ADS1299_E_SECOND;
        if (!configure(adc, chip))
            return PYEDGE_ADS1299_E_REGISTERS;
    }
    pause(adc, REFERENCE_US);

    const unsigned chips = pyedge_ads1299_chips_in_use(adc);
    if (chips < c->chips)
        command(adc, 1u << chips, STANDBY);
    command(adc, (1u << chips) - 1, START); /* to all at once, so that they sample together */
    for (unsigned chip = 0; chip < chips; chip++)
        command(adc, 1u << chip, RDATAC);
    return PYEDGE_ADS1299_OK;
}

void pyedge_ads1299_stop(const pyedge_ads1299 *adc)
{
    for (unsigned chip = 0; chip < pyedge_ads1299_chips_in_use(adc); chip++) {
        command(adc, 1u << chip, SDATAC);
        command(adc, 1u << chip, SDATAC); /* the chip misses one that falls on a DRDY */
        command(adc, 1u << chip, STOP);
    }
}

bool pyedge_ads1299_unpack(const pyedge_ads1299 *adc, unsigned chip, const uint8_t *bytes,
                           int32_t *counts, uint32_t *leads_off)
{
    const unsigned channels = PYEDGE_ADS1299_CHANNELS * adc->config.chips;

    /* The status word is 1100, then the P inputs that are off, the N inputs that are off,
     * and four GPIO pins. The bit of an input that is not watched means nothing. */
    const uint32_t status = (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];
    if (adc->config.lead_off)
        *leads_off |= (status >> 12 & used_on(adc, chip)) << PYEDGE_ADS1299_CHANNELS * chip;
    if (status >> 4 & watches_reference(adc, chip))
        *leads_off |= ~adc->unused & ((UINT32_C(1) << channels) - 1);

    counts += PYEDGE_ADS1299_CHANNELS * chip;
    for (const uint8_t *at = bytes + 3; at < bytes + PYEDGE_ADS1299_SAMPLE_BYTES; at += 3) {
        const uint32_t word = (uint32_t)at[0] << 16 | (uint32_t)at[1] << 8 | at[2];
        *counts++ = (int32_t)(word ^ UINT32_C(0x800000)) - INT32_C(0x800000);
    }
    return status >> 20 == 0xcu;
}

bool pyedge_ads1299_read(const pyedge_ads1299 *adc, int32_t *counts, uint32_t *leads_off)
{
    const unsigned chips = pyedge_ads1299_chips_in_use(adc);
    bool sound = true;

    *leads_off = 0;
    for (unsigned c = PYEDGE_ADS1299_CHANNELS * chips;
         c < PYEDGE_ADS1299_CHANNELS * adc->config.chips; c++)
        counts[c] = 0;
    for (unsigned chip = 0; chip < chips; chip++) {
        uint8_t bytes[PYEDGE_ADS1299_SAMPLE_BYTES] = {0};

        set_selects(adc, 1u << chip, false);
        adc->bus->transfer(adc->bus->context, bytes, sizeof bytes);
        pause(adc, DECODE_US);
        set_selects(adc, 1u << chip, true);
        sound = pyedge_ads1299_unpack(adc, chip, bytes, counts, leads_off) && sound;
    }
    return sound;
}
