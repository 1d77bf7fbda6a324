#include <stdlib.h>
#include <string.h>

#include "ads1299.h"
#include "sizes.h"
#include "wearable.h"
#include "wearable_port.h"

#define BLOCK 32u
#define EEG_HERTZ 250u
#define GAIN 24u
#define SCLK_HERTZ 4000000u
#define UART_BYTE_NS 10851u /* ten bits at 921,600 baud */
#define WATCHDOG_NS UINT64_C(2000000000)
#define TICK_NS 8u /* so that the ticks wrap every 34 s */
#define MOST_LATENCY_NS 50000u

typedef struct {
    bool pending;
    uint64_t held_until;
} interrupt;

struct pyedge_host_wearable {
    pyedge_host_world world;
    uint64_t now, fed_at, main_held_until;
    interrupt audio, eeg;
    bool in_interrupt, eeg_enabled, button_down;
    unsigned cue, watchdog_restarts;
    uint32_t random;

    uint64_t blocks, eeg_pieces; /* so far */
    int16_t talkers[2 * PYEDGE_HOST_AUDIO_PIECE], heard[2 * PYEDGE_HOST_AUDIO_PIECE];
    int16_t arrived[2 * BLOCK], playing[2][2 * BLOCK];
    double microvolts[PYEDGE_HOST_EEG_PIECE * PYEDGE_WEARABLE_MAX_CHANNELS];
    uint8_t sent[16384];
    size_t sent_count;

    pyedge_board_port port;
    pyedge_sensors sensors;
    pyedge_ads1299_bus bus;
    pyedge_ads1299 adc;
    pyedge_wearable wearable;
    pyedge_separator separator;
    uint64_t memory[PYEDGE_WORDS(MEMORY_BYTES)];
};

/* A port's callbacks take no context, as a chip has only one of everything. */
static pyedge_host_wearable *self;

/* ---- The hardware ---- */

static uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static uint64_t sooner(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static uint64_t next_block_end(void)
{
    return (uint64_t)((double)(self->blocks + 1) * BLOCK * 1e9 / self->world.audio_hertz);
}

static void raise_interrupt(interrupt *line)
{
    self->random = self->random * 1664525u + 1013904223u;
    line->pending = true;
    line->held_until = later(line->held_until, self->now + (self->random >> 8) % MOST_LATENCY_NS);
}

static void end_block(void)
{
    const size_t at = (size_t)(self->blocks * BLOCK % PYEDGE_HOST_AUDIO_PIECE);
    int16_t *played = self->playing[self->blocks % 2];

    if (at == 0)
        self->world.sound(self->talkers, self->blocks > 0 ? self->heard : NULL);
    memcpy(self->arrived, self->talkers + 2 * at, sizeof self->arrived);
    memcpy(self->heard + 2 * at, played, sizeof *self->playing);
    memset(played, 0, sizeof *self->playing);
    self->blocks++;
    raise_interrupt(&self->audio);
}

static void end_conversion(void)
{
    const uint64_t sample = pyedge_ads1299_model_next_sample(self->world.adc);
    const size_t at = (size_t)(sample % PYEDGE_HOST_EEG_PIECE) * self->sensors.channels;

    for (; self->eeg_pieces <= sample / PYEDGE_HOST_EEG_PIECE; self->eeg_pieces++)
        self->world.eeg(self->microvolts);
    pyedge_ads1299_model_convert(self->world.adc, self->microvolts + at);
    if (self->eeg_enabled)
        raise_interrupt(&self->eeg);
}

/* ---- The port, much as it would be on a chip ---- */

static uint32_t ticks(void)
{
    return (uint32_t)(self->now / TICK_NS);
}

static void audio_interrupt(void)
{
    pyedge_wearable_stereo(&self->wearable, ticks(), self->arrived,
                           self->playing[(self->blocks + 1) % 2]);
}

static void data_ready_interrupt(void)
{
    const uint32_t now = ticks();
    int32_t counts[PYEDGE_WEARABLE_MAX_CHANNELS];
    uint32_t leads_off;

    const bool sound = pyedge_ads1299_read(&self->adc, counts, &leads_off);
    pyedge_wearable_eeg(&self->wearable, now, sound ? counts : NULL, leads_off);
}

static uint64_t due(const interrupt *line)
{
    return line->pending && !self->in_interrupt ? line->held_until : UINT64_MAX;
}

/* Moves on to the next thing that happens, or to `until`. */
static void advance(uint64_t until)
{
    const uint64_t block = next_block_end();
    const uint64_t conversion = pyedge_ads1299_model_next_ready(self->world.adc);
    const uint64_t audio = due(&self->audio), eeg = due(&self->eeg);
    const uint64_t next = sooner(sooner(block, conversion), sooner(audio, eeg));

    self->now = later(self->now, sooner(next, until));
    if (next > until)
        return;
    if (next == block) {
        end_block();
    } else if (next == conversion) {
        end_conversion();
    } else {
        (next == audio ? &self->audio : &self->eeg)->pending = false;
        self->in_interrupt = true;
        if (next == audio)
            audio_interrupt();
        else
            data_ready_interrupt();
        self->in_interrupt = false;
    }
}

static void spend(uint64_t nanoseconds)
{
    for (const uint64_t until = self->now + nanoseconds; self->now < until;)
        advance(until);
}

static void feed_watchdog(void)
{
    self->fed_at = self->now;
}

static void set_pin(void *adc, pyedge_ads1299_pin pin, bool high)
{
    pyedge_ads1299_model_set_pin(adc, self->now, (unsigned)pin, high);
}

static void transfer(void *adc, uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        spend(UINT64_C(8000000000) / SCLK_HERTZ);
        bytes[i] = pyedge_ads1299_model_exchange(adc, self->now, SCLK_HERTZ, bytes[i]);
    }
}

static void wait_for(void *adc, uint32_t microseconds)
{
    (void)adc;
    if (microseconds >= 1000) /* as a port must, whose start outlasts its watchdog */
        feed_watchdog();
    spend(UINT64_C(1000) * microseconds);
}

static uint32_t start_eeg(void)
{
    const pyedge_ads1299_status status = pyedge_ads1299_start(&self->adc);

    self->eeg_enabled = status == PYEDGE_ADS1299_OK;
    return (uint32_t)status;
}

static void stop_eeg(void)
{
    self->eeg_enabled = self->eeg.pending = false;
    pyedge_ads1299_stop(&self->adc);
}

static void use_channels(uint32_t channels)
{
    self->adc.unused = ~channels;
}

static bool button_is_down(void)
{
    return self->button_down;
}

static void show_cue(uint8_t talker)
{
    self->cue = talker;
}

static void erase(uint32_t offset)
{
    const uint64_t duration = (uint64_t)(self->world.erase_seconds * 1e9);

    if (self->world.erase_masks)
        pyedge_host_hold(self, 0, duration, duration);
    memset(self->world.flash + offset, 0xff, PAGE_BYTES);
    spend(duration);
    feed_watchdog();
}

static void program(uint32_t offset, uint32_t word)
{
    pyedge_put_u32(self->world.flash + offset, pyedge_get_u32(self->world.flash + offset) & word);
}

static void send_byte(uint8_t byte)
{
    if (self->sent_count < sizeof self->sent)
        self->sent[self->sent_count++] = byte;
    spend(UART_BYTE_NS);
}

/* pyedge_host_run() only takes a step when the application is awake. */
static void stay_awake(const volatile bool *awake)
{
    (void)awake;
}

static void boot(void)
{
    const pyedge_ads1299_config config = {
        .chips = (uint8_t)self->world.chips,
        .hertz = EEG_HERTZ,
        .gain = GAIN,
        .bias = true,
        .lead_off = true,
    };

    self->adc = (pyedge_ads1299){.bus = &self->bus, .config = config};
    self->audio = self->eeg = (interrupt){false, 0};
    self->eeg_enabled = false;
    self->main_held_until = 0;
    self->cue = 0;
    feed_watchdog();
    if (pyedge_wearable_init(&self->wearable, &self->port, &self->sensors) != PYEDGE_OK)
        abort(); /* pyedge_host_new() has checked all that is not a constant */
}

/* ---- The library's interface ---- */

pyedge_host_wearable *pyedge_host_new(const pyedge_host_world *world)
{
    if (world->chips < 1 || world->chips > PYEDGE_ADS1299_MAX_CHIPS)
        return NULL;
    self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->world = *world;
    self->bus = (pyedge_ads1299_bus){world->adc, set_pin, transfer, wait_for};
    self->port = (pyedge_board_port){
        .name = "virtual wearable",
        .flash = {world->flash, SLOT_BYTES, PAGE_BYTES, erase, program},
        .memory = self->memory,
        .memory_bytes = sizeof self->memory,
        .send = send_byte,
        .sleep = stay_awake,
        .ticks = ticks,
        .ticks_per_second = 1000000000 / TICK_NS,
    };
    self->sensors = (pyedge_sensors){
        .channels = (uint8_t)(PYEDGE_ADS1299_CHANNELS * world->chips),
        .eeg_hertz = EEG_HERTZ,
        .femtovolts_per_count = PYEDGE_ADS1299_FEMTOVOLTS(GAIN),
        .audio_hertz = PYEDGE_HOST_AUDIO_HERTZ,
        .audio_block = BLOCK,
        .start_eeg = start_eeg,
        .stop_eeg = stop_eeg,
        .feed_watchdog = feed_watchdog,
        .on_cue = show_cue,
        .separator = &self->separator,
        .ears = world->ears,
        .keeps_settings = true,
        .power_up_ms = world->warm ? 0 : PYEDGE_ADS1299_POWER_UP_MS,
        .use_channels = use_channels,
        .button_is_down = button_is_down,
    };
    boot();
    return self;
}

void pyedge_host_free(pyedge_host_wearable *host)
{
    free(host);
}

uint64_t pyedge_host_run(pyedge_host_wearable *host, uint64_t until)
{
    self = host;
    do {
        if (self->now - self->fed_at > WATCHDOG_NS) {
            self->watchdog_restarts++;
            boot();
        }
        if (self->wearable.app.awake && self->now >= self->main_held_until)
            pyedge_board_step(&self->wearable.app);
        else
            advance(until);
    } while (self->now < until);
    return self->now;
}

void pyedge_host_receive(pyedge_host_wearable *host, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        pyedge_board_receive(&host->wearable.app, bytes[i]);
}

size_t pyedge_host_sent(pyedge_host_wearable *host, uint8_t *bytes, size_t room)
{
    const size_t count = host->sent_count < room ? host->sent_count : room;

    memcpy(bytes, host->sent, count);
    host->sent_count -= count;
    memmove(host->sent, host->sent + count, host->sent_count);
    return count;
}

void pyedge_host_hold(pyedge_host_wearable *host, uint64_t main_loop, uint64_t audio, uint64_t eeg)
{
    host->main_held_until = later(host->main_held_until, host->now + main_loop);
    host->audio.held_until = later(host->audio.held_until, host->now + audio);
    host->eeg.held_until = later(host->eeg.held_until, host->now + eeg);
}

void pyedge_host_press(pyedge_host_wearable *host, bool down)
{
    host->button_down = down;
}

unsigned pyedge_host_cue(const pyedge_host_wearable *host)
{
    return host->cue;
}

unsigned pyedge_host_watchdog_restarts(const pyedge_host_wearable *host)
{
    return host->watchdog_restarts;
}

size_t pyedge_host_flash_bytes(void)
{
    return 2 * SLOT_BYTES;
}
