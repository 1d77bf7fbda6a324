/* The ADS1299 driver against the model, and the model against drivers that break the rules. */
#include <math.h>
#include <string.h>

#include "ads1299.h"
#include "ads1299_model.h"
#include "check.h"

static pyedge_ads1299_model *chips;
static uint64_t now;
static uint32_t sclk_hertz;
static uint32_t skipped_wait; /* waits of this length are left out */
static uint32_t stuck_din;    /* bits of DIN that a bad wire clears, in the data of WREG */
static unsigned byte_in_command;

static void set_pin(void *context, pyedge_ads1299_pin pin, bool high)
{
    EXPECT(context == &chips);
    byte_in_command = 0;
    pyedge_ads1299_model_set_pin(chips, now, (unsigned)pin, high);
}

static uint8_t exchange(uint8_t byte)
{
    now += UINT64_C(8000000000) / sclk_hertz;
    return pyedge_ads1299_model_exchange(chips, now, sclk_hertz, byte);
}

static void transfer(void *context, uint8_t *bytes, size_t count)
{
    (void)context;
    for (size_t i = 0; i < count; i++)
        bytes[i] = exchange((uint8_t)(bytes[i] & ~(byte_in_command++ == 2 ? stuck_din : 0)));
}

static void wait_for(void *context, uint32_t microseconds)
{
    (void)context;
    EXPECT(microseconds <= 10000);
    if (microseconds != skipped_wait)
        now += UINT64_C(1000) * microseconds;
}

static const pyedge_ads1299_bus BUS = {&chips, set_pin, transfer, wait_for};
static const pyedge_ads1299_config USUAL = {2, 250, 24, true, true, 0};

static void power_on(unsigned fitted, double clock_hertz, uint32_t sclk)
{
    pyedge_ads1299_model_free(chips);
    chips = pyedge_ads1299_model_new(fitted, clock_hertz);
    pyedge_ads1299_model_precharge(chips);
    now = 10000;
    skipped_wait = stuck_din = 0;
    sclk_hertz = sclk;
}

static bool complains_of(const char *words)
{
    const char *complaint = pyedge_ads1299_model_complaint(chips);

    if (complaint && !(words && strstr(complaint, words)))
        fprintf(stderr, "the model says: %s\n", complaint);
    return words ? complaint && strstr(complaint, words) : !complaint;
}

static bool sample(const pyedge_ads1299 *adc, const double *microvolts, int32_t *counts,
                   uint32_t *leads_off)
{
    now = pyedge_ads1299_model_next_ready(chips);
    EXPECT(now != PYEDGE_ADS1299_NEVER);
    pyedge_ads1299_model_convert(chips, microvolts);
    return pyedge_ads1299_read(adc, counts, leads_off);
}

static void check_setting(pyedge_ads1299_config config, double clock_hertz, uint32_t sclk)
{
    pyedge_ads1299 adc = {&BUS, config, false, 0};
    const double step = 4.5e6 / config.gain / 8388607;
    double microvolts[16];
    int32_t counts[16], wanted[16];
    uint32_t leads_off;

    power_on(config.chips, clock_hertz, sclk);
    EXPECT(fabs(PYEDGE_ADS1299_FEMTOVOLTS(config.gain) - step * 1e9) < 1);
    for (int round = 0; round < 2; round++) { /* the second start finds the chips streaming */
        EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_OK);
        for (int c = 0; c < 16; c++) {
            wanted[c] = random_within(8388607);
            microvolts[c] = wanted[c] * step;
        }
        microvolts[0] = 5e6, wanted[0] = 8388607, microvolts[1] = -5e6, wanted[1] = -8388608;
        const uint64_t first = pyedge_ads1299_model_next_ready(chips);
        EXPECT(sample(&adc, microvolts, counts, &leads_off) && leads_off == 0);
        EXPECT(memcmp(counts, wanted, 8 * config.chips * sizeof *counts) == 0);
        const double period = (double)(pyedge_ads1299_model_next_ready(chips) - first);
        EXPECT(fabs(period - 1e9 / config.hertz * 2048000 / clock_hertz) < 2);
    }
    pyedge_ads1299_stop(&adc);
    EXPECT(pyedge_ads1299_model_next_ready(chips) == PYEDGE_ADS1299_NEVER && complains_of(NULL));
}

static void every_setting_converts_within_the_rules(void)
{
    static const uint8_t gains[] = {1, 2, 4, 6, 8, 12, 24};
    static const double clocks[] = {2048000 * 0.975, 2048000, 2048000 * 1.025};
    static const uint32_t sclks[] = {500000, 4000000, 20000000};

    for (unsigned n = 0; n < 2 * 7 * 7 * 3 * 3; n++) {
        const pyedge_ads1299_config config = {(uint8_t)(1 + n % 2), (uint16_t)(250 << n / 2 % 7),
                                              gains[n / 14 % 7],    random_word() % 2,
                                              random_word() % 2,    0};
        check_setting(config, clocks[n / 98 % 3], sclks[n / 294]);
    }
}

static void the_registers_are_as_the_data_sheet_asks(void)
{
    static const uint8_t wanted[2][24] = {
        {0x3e, 0xf6, 0xc0, 0xec, 0x00, 0x60, 0x60, 0x60, 0x60, 0x60, 0x60, 0x60,
         0x60, 0xff, 0xff, 0xff, 0x01, 0x00, 0x00, 0x00, 0x0f, 0x20, 0x00, 0x02},
        {0x3e, 0xd6, 0xc0, 0xe0, 0x00, 0x60, 0x60, 0x60, 0x60, 0x60, 0x60, 0x60,
         0x60, 0xff, 0xff, 0xff, 0x00, 0x00, 0x00, 0x00, 0x0f, 0x20, 0x00, 0x02}};
    pyedge_ads1299 adc = {&BUS, USUAL, false, 0};

    adc.config.power_up_ms = 1000;
    power_on(2, 2048000, 4000000);
    EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_OK && now > 1250000000);
    for (unsigned n = 0; n < 48; n++)
        EXPECT(pyedge_ads1299_model_register(chips, n / 24, n % 24) == wanted[n / 24][n % 24]);

    const uint64_t before = now; /* the supply is waited for only once */
    EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_OK && now - before < 450000000);
}

static void a_cold_start_waits_for_vcap1(void)
{
    for (int patient = 0; patient < 2; patient++) {
        pyedge_ads1299 adc = {&BUS, USUAL, false, 0};

        power_on(2, 2048000, 4000000);
        pyedge_ads1299_model_free(chips);
        chips = pyedge_ads1299_model_new(2, 2048000);
        adc.config.power_up_ms = patient ? PYEDGE_ADS1299_POWER_UP_MS : 250;
        EXPECT((pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_OK) == patient);
        EXPECT(complains_of(patient ? NULL : "VCAP1"));
    }
}

static void unused_channels_are_off_and_the_reference_is_watched(void)
{
    static const uint32_t choices[] = {0xffff, 0x0001, 0x00a4, 0x8000, 0x1810, 0xff00};
    double microvolts[16];
    int32_t counts[16];
    uint32_t leads_off;
    pyedge_ads1299 adc = {&BUS, USUAL, false, 0};

    for (int c = 0; c < 16; c++)
        microvolts[c] = 100;
    power_on(2, 2048000, 4000000);
    for (size_t i = 0; i < sizeof choices / sizeof *choices; i++) {
        const uint32_t used = choices[i];
        adc.unused = ~used;
        EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_OK);
        EXPECT(pyedge_ads1299_model_stands_by(chips, 1) == (used < 256));
        for (int n = 0; n < 40; n++) { /* through the stray bits of inputs that are not watched */
            pyedge_ads1299_model_loosen(chips, n % 2, 0);
            EXPECT(sample(&adc, microvolts, counts, &leads_off) && leads_off == (n % 2 ? used : 0));
        }
        for (unsigned c = 0; c < 16; c++) {
            EXPECT((counts[c] != 0) == (used >> c & 1));
            EXPECT(pyedge_ads1299_model_register(chips, c / 8, 5 + c % 8) ==
                   (used >> c & 1 ? 0x60 : 0xe1));
        }
        pyedge_ads1299_stop(&adc);
        EXPECT(complains_of(NULL));
    }
}

static void a_stop_works_at_any_moment(void)
{
    for (uint64_t early = 0; early < 40000; early += 250) {
        pyedge_ads1299 adc = {&BUS, USUAL, false, 0};

        power_on(2, 2048000, 20000000);
        EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_OK);
        now = pyedge_ads1299_model_next_ready(chips) - early;
        pyedge_ads1299_stop(&adc);
        EXPECT(pyedge_ads1299_model_next_ready(chips) == PYEDGE_ADS1299_NEVER);
        EXPECT(complains_of(NULL));
    }
}

static void faults_are_told_apart(void)
{
    pyedge_ads1299 adc = {&BUS, USUAL, false, 0};
    double microvolts[16] = {0};
    int32_t counts[16];
    uint32_t leads_off;

    power_on(0, 2048000, 4000000);
    EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_E_FIRST);
    power_on(1, 2048000, 4000000);
    EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_E_SECOND);
    power_on(2, 2048000, 4000000);
    stuck_din = 0x08;
    EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_E_REGISTERS);

    power_on(2, 2048000, 4000000);
    EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_OK);
    microvolts[0] = microvolts[7] = microvolts[9] = NAN;
    EXPECT(sample(&adc, microvolts, counts, &leads_off) && leads_off == 0x281);
    EXPECT(!pyedge_ads1299_read(&adc, counts, &leads_off)); /* nothing is read twice */
    for (unsigned chip = 0; chip < 2; chip++) {
        pyedge_ads1299_model_slip(chips, chip, 1);
        EXPECT(!sample(&adc, microvolts, counts, &leads_off));
        EXPECT(sample(&adc, microvolts, counts, &leads_off));
    }

    const pyedge_ads1299_config wrong[] = {
        {0, 250, 24, 0, 0, 0}, {3, 250, 24, 0, 0, 0}, {1, 125, 24, 0, 0, 0}, {1, 250, 16, 0, 0, 0}};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        adc.config = wrong[i];
        EXPECT(pyedge_ads1299_start(&adc) == PYEDGE_ADS1299_E_CONFIG);
    }
}

static void the_driver_needs_each_of_its_pauses(void)
{
    static const struct {
        uint32_t microseconds;
        const char *complaint;
    } pauses[] = {{10000, "tPOR"}, {2, "tRST"}, {10, "18 clocks"}, {3, "tSCCS"}};

    for (size_t i = 0; i < sizeof pauses / sizeof *pauses; i++) {
        pyedge_ads1299 adc = {&BUS, USUAL, false, 0};
        power_on(2, 2048000, 20000000);
        skipped_wait = pauses[i].microseconds;
        (void)pyedge_ads1299_start(&adc);
        EXPECT(complains_of(pauses[i].complaint));
    }
}

/* A script is hexadecimal bytes and these signs: [ and ] lower and raise the first CS, { and } the
 * second, R pulses RESET, W waits 200 ms, and C makes a conversion. Each is followed by a pause
 * of 10 us, unless a ! comes next. */
static void play(const char *script)
{
    static const double silence[16];

    for (const char *at = script; *at; at++) {
        if (*at == ' ' || *at == '!')
            continue;
        if (strchr("[]{}", *at)) {
            pyedge_ads1299_model_set_pin(chips, now, *at >= '{', *at == ']' || *at == '}');
        } else if (*at == 'R') {
            pyedge_ads1299_model_set_pin(chips, now, 2, false);
            pyedge_ads1299_model_set_pin(chips, now += 2000, 2, true);
        } else if (*at == 'W') {
            now += 200000000;
        } else if (*at == 'C') {
            pyedge_ads1299_model_convert(chips, silence);
        } else {
            const char digits[] = {at[0], at[1], 0};
            exchange((uint8_t)strtoul(digits, NULL, 16));
            at++;
        }
        now += at[1] == '!' ? 0 : 10000;
    }
}

#define READY "WR[11]"
#define BOTH READY "[41 00 b6]W{11 06 11}"

static void the_model_rejects_wrong_order_and_timing(void)
{
    static const char *const cases[][2] = {
        {READY "[43 00 e0]W[08][10]", NULL},
        {BOTH "[43 00 e0]{43 00 e0}W[{08]}C", NULL},
        {"[11]", "tPOR"},
        {"W[11][20 00 00]", "before the reset"},
        {"WR![!11]", "18 clocks"},
        {"WR[20 00 00]", "RDATAC mode"},
        {READY "[10][08]", "RDATAC mode"},
        {READY "[04][08]", "standby"},
        {READY "[41!00!96]", "tSDECODE"},
        {READY "[11!]", "tSCCS"},
        {READY "[11]![11]", "tCSH"},
        {READY "[41 00]", "middle"},
        {READY "[57 01 00 00]", "past register"},
        {READY "[41 00 06]", "reserved bit"},
        {READY "[41 00 97]", "data rate"},
        {READY "[45 00 70]", "gain"},
        {READY "[ff]", "no command"},
        {READY "[08]", "reference off"},
        {READY "[43 00 e0][08]", "150 ms"},
        {READY "{11}", "no clock"},
        {READY "[41 00 b6]{11}", "tPOR"},
        {BOTH "[43 00 ec]{43 00 ec}", "bias"},
        {BOTH "[{20 00 00]}", "both chips"},
        {BOTH "[43 00 e0]{43 00 e0}W[08]{08}C", "together"},
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        power_on(2, 2048000, 16000000);
        play(cases[i][0]);
        if (!complains_of(cases[i][1]))
            EXPECT(!fprintf(stderr, "in %s\n", cases[i][0]));
    }

    power_on(1, 2048000, 16000000);
    play("WR[41 00 95]"); /* it is not only noted: the chip ignores it */
    EXPECT(pyedge_ads1299_model_register(chips, 0, 1) == 0x96 && complains_of("RDATAC"));
    sclk_hertz = 25000000;
    play("[11]");
    EXPECT(complains_of("20 MHz"));
}

int main(void)
{
    every_setting_converts_within_the_rules();
    the_registers_are_as_the_data_sheet_asks();
    a_cold_start_waits_for_vcap1();
    unused_channels_are_off_and_the_reference_is_watched();
    a_stop_works_at_any_moment();
    faults_are_told_apart();
    the_driver_needs_each_of_its_pauses();
    the_model_rejects_wrong_order_and_timing();
    pyedge_ads1299_model_free(chips);
    return 0;
}
