/* What the files of the RP2040 port offer each other.
 *
 * The boot stage copies the whole program to RAM, and only the parameter store is read from flash.
 * So the interrupts carry on while the flash is erased, and no instruction waits for a cache. */
#ifndef PYEDGE_RP2040_H
#define PYEDGE_RP2040_H

#include "pins.h"
#include "registers.h"
#include "wearable.h"

#ifdef __cplusplus
extern "C" {
#endif

/* 15 times the audio converters' master clock, which is 256 times their rate. Every audio clock
 * is therefore a whole division of this one, and has no jitter from a fractional divider. */
#define SYSTEM_HERTZ 61440000u
#define TICKS_PER_SECOND 1000000u
#define AUDIO_HERTZ 16000u
#define AUDIO_BLOCK 32u
#define EEG_HERTZ 250u
#define EEG_GAIN 24u

/* On a Cortex-M0+ the lower number wins. The UART's FIFO fills in 0.35 ms, the audio's time stamp
 * places every row, and the EEG may wait for up to 3 ms. */
enum { PRIORITY_UART, PRIORITY_AUDIO, PRIORITY_EEG };

/* The DMA channels: the audio's four, and the EEG's two. */
enum { RECORD_0, RECORD_1, PLAY, WIPE, EEG_OUT, EEG_IN };

#define PAD_OUTPUT PAD_DRIVE_4MA /* with slow edges, which couple less into the electrodes */
#define PAD_INPUT (PAD_IE | PAD_SCHMITT)

/* chip.c: clocks, resets, the timer, the watchdog, pins, interrupts and DMA. */
void pyedge_rp2040_start_chip(void);
void pyedge_rp2040_release(uint32_t resets);
uint32_t pyedge_rp2040_ticks(void);
void pyedge_rp2040_feed_watchdog(void);
void pyedge_rp2040_connect_pin(unsigned pin, uint32_t function, uint32_t pad);
void pyedge_rp2040_make_output(unsigned pin, bool high);
void pyedge_rp2040_set_output(unsigned pin, bool high);
void pyedge_rp2040_enable_interrupt(unsigned number, unsigned priority);
void pyedge_rp2040_set_dma(unsigned channel, const volatile void *from, volatile void *to,
                           uint32_t count, uint32_t control);

/* flash.c: the two slots lie at the end of the Pico's 2 MiB. */
#define FLASH_SECTOR_BYTES 4096u
#define SLOT_BYTES (16u * FLASH_SECTOR_BYTES)
#define STORE_OFFSET (0x200000u - 2u * SLOT_BYTES)
void pyedge_rp2040_erase(uint32_t offset);
void pyedge_rp2040_program(uint32_t offset, uint32_t word);

/* audio.c */
void pyedge_rp2040_start_audio(void);
void pyedge_rp2040_audio_interrupt(pyedge_wearable *wearable);

/* eeg.c */
void pyedge_rp2040_connect_eeg(void);
void pyedge_rp2040_use_channels(uint32_t channels);
uint32_t pyedge_rp2040_start_eeg(void);
void pyedge_rp2040_stop_eeg(void);
void pyedge_rp2040_eeg_ready_interrupt(void);
void pyedge_rp2040_eeg_read_interrupt(pyedge_wearable *wearable);

#ifdef __cplusplus
}
#endif

#endif
