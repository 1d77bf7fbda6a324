#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "ads1299_model.h"

#define REGISTERS 24u
#define OUTPUT_BYTES 27u

/* The register map: the value after a reset, the bits that can be written, and the bits that must
 * be written with their reset value. */
static const struct {
    uint8_t reset, writable, reserved;
} MAP[REGISTERS] = {
    {0x3e, 0x00, 0x00}, /* 00 ID */
    {0x96, 0x67, 0x98}, /* 01 CONFIG1 */
    {0xc0, 0x17, 0xe8}, /* 02 CONFIG2 */
    {0x60, 0x9e, 0x60}, /* 03 CONFIG3 */
    {0x00, 0xef, 0x10}, /* 04 LOFF */
    {0x61, 0xff, 0x00}, /* 05 CH1SET */
    {0x61, 0xff, 0x00}, /* 06 CH2SET */
    {0x61, 0xff, 0x00}, /* 07 CH3SET */
    {0x61, 0xff, 0x00}, /* 08 CH4SET */
    {0x61, 0xff, 0x00}, /* 09 CH5SET */
    {0x61, 0xff, 0x00}, /* 0A CH6SET */
    {0x61, 0xff, 0x00}, /* 0B CH7SET */
    {0x61, 0xff, 0x00}, /* 0C CH8SET */
    {0x00, 0xff, 0x00}, /* 0D BIAS_SENSP */
    {0x00, 0xff, 0x00}, /* 0E BIAS_SENSN */
    {0x00, 0xff, 0x00}, /* 0F LOFF_SENSP */
    {0x00, 0xff, 0x00}, /* 10 LOFF_SENSN */
    {0x00, 0xff, 0x00}, /* 11 LOFF_FLIP */
    {0x00, 0x00, 0x00}, /* 12 LOFF_STATP */
    {0x00, 0x00, 0x00}, /* 13 LOFF_STATN */
    {0x0f, 0xff, 0x00}, /* 14 GPIO */
    {0x00, 0x20, 0xdf}, /* 15 MISC1 */
    {0x00, 0x00, 0xff}, /* 16 MISC2 */
    {0x00, 0x0a, 0xf5}, /* 17 CONFIG4 */
};

typedef enum { OPCODE, READ_COUNT, WRITE_COUNT, READING, WRITING, SENDING_SAMPLE } phase;

typedef struct {
    uint8_t registers[REGISTERS], output[OUTPUT_BYTES];
    bool selected, clocked, was_reset, continuous, standing_by, converting;
    phase expects;
    unsigned address, left, sent, slips;
    uint64_t clocked_since, reset_at, reference_since, last_byte, last_command_byte, released_at;
    uint64_t ready_clock; /* the count of clocks at which DRDY next falls */
} chip;

struct pyedge_ads1299_model {
    unsigned count;
    double clock_ns;
    bool in_reset, reference_off;
    uint32_t poor_contacts;
    uint64_t reset_fell, charged_at;
    const char *complaint;
    chip chips[2];
};

/* Returns whether the rule was kept. */
static bool require(pyedge_ads1299_model *m, bool kept, const char *complaint)
{
    if (!kept && !m->complaint)
        m->complaint = complaint;
    return kept;
}

static bool elapsed(const pyedge_ads1299_model *m, uint64_t since, uint64_t now, double clocks)
{
    return now >= since && (double)(now - since) >= clocks * m->clock_ns;
}

static uint64_t clocks_per_sample(const chip *c)
{
    return UINT64_C(128) << (c->registers[0x01] & 7u);
}

/* The digital filter starts empty, and the first DRDY waits until it has settled. */
static void restart_filter(const pyedge_ads1299_model *m, chip *c, uint64_t now)
{
    c->ready_clock = (uint64_t)((double)now / m->clock_ns) + 4 * clocks_per_sample(c) + 9;
}

static void follow_clock_output(pyedge_ads1299_model *m, uint64_t now)
{
    const bool clock_out = (m->chips[0].registers[0x01] & 0x20u) != 0;

    if (clock_out && !m->chips[1].clocked)
        m->chips[1].clocked_since = now;
    m->chips[1].clocked = clock_out;
}

static void reset(pyedge_ads1299_model *m, chip *c, uint64_t now)
{
    for (unsigned address = 0; address < REGISTERS; address++)
        c->registers[address] = MAP[address].reset;
    memset(c->output, 0, sizeof c->output);
    c->continuous = c->was_reset = true;
    c->converting = c->standing_by = false;
    c->expects = OPCODE;
    c->reset_at = now;
    follow_clock_output(m, now);
}

void pyedge_ads1299_model_brown_out(pyedge_ads1299_model *m, uint64_t now, unsigned which)
{
    chip *c = &m->chips[which % 2];

    reset(m, c, now);
    c->was_reset = false;
    c->clocked_since = now;
}

pyedge_ads1299_model *pyedge_ads1299_model_new(unsigned chips, double clock_hertz)
{
    pyedge_ads1299_model *m = calloc(1, sizeof *m);

    if (m) {
        m->count = chips < 2 ? chips : 2;
        m->clock_ns = 1e9 / clock_hertz;
        m->charged_at = UINT64_C(2400000000);
        m->chips[0].clocked = true;
        pyedge_ads1299_model_brown_out(m, 0, 0);
        pyedge_ads1299_model_brown_out(m, 0, 1);
    }
    return m;
}

void pyedge_ads1299_model_free(pyedge_ads1299_model *m)
{
    free(m);
}

void pyedge_ads1299_model_precharge(pyedge_ads1299_model *m)
{
    m->charged_at = 0;
}

static bool is_powered_up(const pyedge_ads1299_model *m, const chip *c, uint64_t now)
{
    return c->clocked && elapsed(m, c->clocked_since, now, 1 << 18);
}

static void set_reset(pyedge_ads1299_model *m, uint64_t now, bool high)
{
    if (m->in_reset != high)
        return;
    m->in_reset = !high;
    if (!high) {
        m->reset_fell = now;
    } else if (require(m, is_powered_up(m, &m->chips[0], m->reset_fell),
                       "RESET came less than 2^18 clocks after power-on (tPOR)") &&
               require(m, m->reset_fell >= m->charged_at,
                       "RESET came before VCAP1 had passed 1.1 V") &&
               require(m, elapsed(m, m->reset_fell, now, 2),
                       "RESET was low for less than 2 clocks (tRST)")) {
        if (is_powered_up(m, &m->chips[1], now))
            reset(m, &m->chips[1], now);
        reset(m, &m->chips[0], now);
    }
}

static void set_select(pyedge_ads1299_model *m, chip *c, uint64_t now, bool high)
{
    if (c->selected != high)
        return;
    c->selected = !high;
    if (high) {
        require(m, elapsed(m, c->last_byte, now, 4),
                "CS rose less than 4 clocks after the last SCLK (tSCCS)");
        require(m, c->expects == OPCODE || c->expects == SENDING_SAMPLE,
                "CS rose in the middle of RREG or WREG");
        c->expects = OPCODE;
        c->released_at = now;
    } else {
        require(m, elapsed(m, c->released_at, now, 2), "CS was high for less than 2 clocks (tCSH)");
    }
}

void pyedge_ads1299_model_set_pin(pyedge_ads1299_model *m, uint64_t now, unsigned pin, bool high)
{
    if (pin == 2)
        set_reset(m, now, high);
    else if (pin < m->count)
        set_select(m, &m->chips[pin], now, high);
}

static void write_register(pyedge_ads1299_model *m, chip *c, uint64_t now, uint8_t value)
{
    const unsigned address = c->address, before = c->registers[address];
    const bool is_channel = address >= 0x05 && address <= 0x0c;

    if (!require(m, ((value ^ MAP[address].reset) & MAP[address].reserved) == 0,
                 "a reserved bit was written with the wrong value") ||
        !require(m, address != 0x01 || (value & 7u) != 7, "data rate 111 is reserved") ||
        !require(m, !is_channel || (value & 0x70u) != 0x70, "gain 111 is reserved"))
        return;
    c->registers[address] =
        (uint8_t)((before & ~(unsigned)MAP[address].writable) | (value & MAP[address].writable));

    if (address == 0x01 && value != before) {
        restart_filter(m, c, now);
        follow_clock_output(m, now);
    }
    if (address == 0x03 && value & ~before & 0x80u)
        c->reference_since = now;
    require(m, !(m->chips[0].registers[0x03] & m->chips[1].registers[0x03] & 0x04u),
            "both bias amplifiers are on, and drive each other");
}

static void start(pyedge_ads1299_model *m, chip *c, uint64_t now)
{
    if (require(m, c->registers[0x03] & 0x80u, "START came with the reference off (PD_REFBUF)"))
        require(m, now - c->reference_since >= 150000000,
                "START came before the reference had had 150 ms to settle");
    c->converting = true;
    restart_filter(m, c, now);
}

static void obey(pyedge_ads1299_model *m, chip *c, uint64_t now, uint8_t opcode)
{
    if (!require(m, !c->continuous || opcode == 0x11,
                 "a command other than SDATAC came in RDATAC mode") ||
        !require(m, !c->standing_by || opcode == 0x02,
                 "a command other than WAKEUP came in standby") ||
        !require(m, c->was_reset || opcode == 0x11 || opcode == 0x06,
                 "a command came before the reset that must follow power-on"))
        return;

    if (opcode >> 5 == 1 || opcode >> 5 == 2) {
        c->address = opcode & 0x1fu;
        c->expects = opcode >> 5 == 1 ? READ_COUNT : WRITE_COUNT;
    } else if (opcode == 0x02 || opcode == 0x04) { /* WAKEUP, STANDBY */
        c->standing_by = opcode == 0x04;
        restart_filter(m, c, now);
    } else if (opcode == 0x06) {
        if (require(m, now >= m->charged_at, "RESET came before VCAP1 had passed 1.1 V"))
            reset(m, c, now);
    } else if (opcode == 0x08) {
        start(m, c, now);
    } else if (opcode == 0x0a) { /* STOP */
        c->converting = false;
    } else if (opcode == 0x10 || opcode == 0x11) { /* RDATAC, SDATAC */
        c->continuous = opcode == 0x10;
    } else if (require(m, opcode == 0x12, "a byte on DIN is no command")) { /* RDATA */
        c->expects = SENDING_SAMPLE;
        c->sent = 0;
    }
}

/* Past the sample's end come the bits on DAISY_IN, which is tied low. */
static uint8_t shift_out(chip *c)
{
    return c->sent < OUTPUT_BYTES ? c->output[c->sent++] : 0;
}

static bool is_running(const chip *c)
{
    return c->clocked && c->converting && !c->standing_by;
}

/* Within 4 clocks of DRDY (tUPDATE), a chip in RDATAC mode is busy with its new sample. */
static bool is_updating(const pyedge_ads1299_model *m, const chip *c, uint64_t now)
{
    const uint64_t period = clocks_per_sample(c), clock = (uint64_t)((double)now / m->clock_ns);

    return is_running(c) && c->continuous && clock + 4 >= c->ready_clock - period &&
           (clock + 4 + period - c->ready_clock) % period < 8;
}

static uint8_t exchange(pyedge_ads1299_model *m, chip *c, uint64_t began, uint64_t now, uint8_t in)
{
    const bool is_data = c->continuous || c->expects == SENDING_SAMPLE;
    uint8_t out = is_data ? shift_out(c) : 0;

    c->last_byte = now;
    if (c->expects == SENDING_SAMPLE && c->sent == OUTPUT_BYTES)
        c->expects = OPCODE;
    if (in == 0 && (is_data || c->expects == OPCODE))
        return out;

    if (!require(m, c->clocked, "the second chip was addressed with no clock (CLK_EN)") ||
        !require(m, is_powered_up(m, c, began),
                 "a command came less than 2^18 clocks after power-on (tPOR)") ||
        !require(m, !m->in_reset && elapsed(m, c->reset_at, began, 18),
                 "a command came less than 18 clocks after a reset") ||
        !require(m, elapsed(m, c->last_command_byte, now, 4),
                 "two bytes of commands ended less than 4 clocks apart (tSDECODE)"))
        return out;
    c->last_command_byte = now;
    if (is_updating(m, c, now)) /* no complaint yet, since saying it again puts it right */
        return out;

    switch (c->expects) {
    case READ_COUNT:
    case WRITE_COUNT:
        c->left = in + 1u;
        c->expects = c->expects == READ_COUNT ? READING : WRITING;
        if (!require(m, c->address + c->left <= REGISTERS, "RREG or WREG ran past register 17h"))
            c->expects = OPCODE;
        break;
    case READING:
    case WRITING:
        if (c->expects == READING)
            out = c->registers[c->address];
        else
            write_register(m, c, now, in);
        c->address++;
        if (--c->left == 0)
            c->expects = OPCODE;
        break;
    default:
        obey(m, c, now, in);
    }
    return out;
}

uint8_t pyedge_ads1299_model_exchange(pyedge_ads1299_model *m, uint64_t now, uint32_t sclk_hertz,
                                      uint8_t byte)
{
    unsigned out = 0, senders = 0;

    if (!require(m, sclk_hertz > 0 && sclk_hertz <= 20000000, "SCLK is faster than 20 MHz (tSCLK)"))
        return 0;
    const uint64_t duration = UINT64_C(8000000000) / sclk_hertz;
    for (unsigned i = 0; i < m->count; i++) {
        chip *c = &m->chips[i];
        if (c->selected) {
            senders += c->continuous || c->expects == READING || c->expects == SENDING_SAMPLE;
            out |= exchange(m, c, now > duration ? now - duration : 0, now, byte);
        }
    }
    require(m, senders < 2, "both chips were selected while they sent data");
    return (uint8_t)out;
}

uint64_t pyedge_ads1299_model_next_ready(const pyedge_ads1299_model *m)
{
    const chip *first = &m->chips[0];

    return is_running(first) ? (uint64_t)((double)first->ready_clock * m->clock_ns)
                             : PYEDGE_ADS1299_NEVER;
}

uint64_t pyedge_ads1299_model_next_sample(const pyedge_ads1299_model *m)
{
    return m->chips[0].ready_clock / clocks_per_sample(&m->chips[0]);
}

static int32_t digitise(pyedge_ads1299_model *m, const chip *c, unsigned channel, double microvolts)
{
    static const double GAINS[] = {1, 2, 4, 6, 8, 12, 24};
    const unsigned setting = c->registers[0x05 + channel], input = setting & 7u;

    if (setting & 0x80u || input == 1) /* powered down, or shorted */
        return 0;
    require(m, input == 0, "the model has only the electrode and shorted inputs");
    if (isnan(microvolts) || m->reference_off || !(c->registers[0x15] & 0x20u))
        return 0x7fffff; /* one side of the amplifier floats */
    const double code = microvolts * GAINS[setting >> 4 & 7u] * 0x7fffff / 4.5e6;
    if (code >= 0x7fffff || code <= -0x800000)
        return code > 0 ? 0x7fffff : -0x800000;
    return (int32_t)(code < 0 ? code - 0.5 : code + 0.5);
}

static void put_word(uint8_t *at, uint32_t word)
{
    at[0] = (uint8_t)(word >> 16);
    at[1] = (uint8_t)(word >> 8);
    at[2] = (uint8_t)word;
}

/* A new sample takes the place of the old at once, even in the middle of a read. */
static void convert(pyedge_ads1299_model *m, chip *c, const double *microvolts)
{
    const bool compares = c->registers[0x17] & 0x02u;
    const unsigned stray = (unsigned)(c->ready_clock / clocks_per_sample(c) * 37u);
    unsigned off = m->poor_contacts >> (c == m->chips ? 0 : 8);

    for (unsigned channel = 0; channel < 8; channel++) {
        put_word(c->output + 3 + 3 * channel,
                 (uint32_t)digitise(m, c, channel, microvolts[channel]));
        off |= (isnan(microvolts[channel]) ? 1u : 0u) << channel;
    }

    /* The comparator of an input that has no current says anything at all. */
    const unsigned on_p = c->registers[0x0f], on_n = c->registers[0x10];
    c->registers[0x12] = (uint8_t)(compares ? (off & on_p) | (stray & ~on_p) : 0u);
    c->registers[0x13] =
        (uint8_t)(compares ? (m->reference_off ? on_n : 0u) | (stray & ~on_n) : 0u);
    put_word(c->output, 0xc00000u | (uint32_t)c->registers[0x12] << 12 |
                            (uint32_t)c->registers[0x13] << 4 | c->registers[0x14] >> 4);
    if (c->slips > 0) {
        c->slips--;
        for (unsigned i = 0; i < OUTPUT_BYTES; i++)
            c->output[i] =
                (uint8_t)(c->output[i] << 1 | (i + 1 < OUTPUT_BYTES ? c->output[i + 1] >> 7 : 0));
    }
    c->sent = 0;
    c->ready_clock += clocks_per_sample(c);
    if (c->registers[0x17] & 0x08u) /* single-shot */
        c->converting = false;
}

void pyedge_ads1299_model_convert(pyedge_ads1299_model *m, const double *microvolts)
{
    chip *first = &m->chips[0], *second = &m->chips[1];

    if (!is_running(first))
        return;
    if (m->count == 2 && is_running(second)) {
        require(m, second->ready_clock == first->ready_clock, "the chips do not sample together");
        convert(m, second, microvolts + 8);
    }
    convert(m, first, microvolts);
}

void pyedge_ads1299_model_slip(pyedge_ads1299_model *m, unsigned which, unsigned samples)
{
    m->chips[which % 2].slips = samples;
}

void pyedge_ads1299_model_loosen(pyedge_ads1299_model *m, bool reference, uint32_t electrodes)
{
    m->reference_off = reference;
    m->poor_contacts = electrodes;
}

bool pyedge_ads1299_model_stands_by(const pyedge_ads1299_model *m, unsigned which)
{
    return m->chips[which % 2].standing_by;
}

uint8_t pyedge_ads1299_model_register(const pyedge_ads1299_model *m, unsigned which,
                                      unsigned address)
{
    return address < REGISTERS ? m->chips[which % 2].registers[address] : 0;
}

const char *pyedge_ads1299_model_complaint(pyedge_ads1299_model *m)
{
    const char *complaint = m->complaint;

    m->complaint = NULL;
    return complaint;
}
