/* The sensors of a wearable with two ADS1299s (docs/porting.md). */
#include "../drivers/ads1299.h"
#include "wearable.h"

/* These are yours. */
extern const pyedge_ads1299_bus SPI;
uint32_t ticks(void);
void enable_data_ready(bool enabled);
void feed_watchdog(void);

static pyedge_wearable wearable;
static pyedge_ads1299 adc = {
    .bus = &SPI,
    .config = {.chips = 2, .hertz = 250, .gain = 24, .bias = true, .lead_off = true},
};

static uint32_t start_eeg(void)
{
    const pyedge_ads1299_status status = pyedge_ads1299_start(&adc);
    enable_data_ready(status == PYEDGE_ADS1299_OK);
    return status;
}

static void stop_eeg(void)
{
    enable_data_ready(false);
    pyedge_ads1299_stop(&adc);
}

const pyedge_sensors SENSORS = {
    .channels = 16,
    .eeg_hertz = 250,
    .femtovolts_per_count = PYEDGE_ADS1299_FEMTOVOLTS(24),
    .audio_hertz = 16000,
    .audio_block = 32,
    .start_eeg = start_eeg,
    .stop_eeg = stop_eeg,
    .feed_watchdog = feed_watchdog,
    .power_up_ms = PYEDGE_ADS1299_POWER_UP_MS,
};

void data_ready_interrupt(void)
{
    const uint32_t now = ticks();
    int32_t counts[16];
    uint32_t leads_off;

    const bool sound = pyedge_ads1299_read(&adc, counts, &leads_off);
    pyedge_wearable_eeg(&wearable, now, sound ? counts : NULL, leads_off);
}

void audio_interrupt(const int16_t talkers[2 * 32], int16_t mix[32])
{
    pyedge_wearable_audio(&wearable, ticks(), talkers, mix);
}
