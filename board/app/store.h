/* Parameters in two flash slots, so that a power cut leaves the whole old or the whole new ones.
 *
 * A slot is a 16-byte header and a parameter block. The header's first word, the seal, is
 * programmed last and cleared first; a slot counts only if its seal, its header's CRC and its
 * block are all sound. Of two such slots the later generation is active. */
#ifndef BOARD_STORE_H
#define BOARD_STORE_H

#include "port.h"

#define STORE_HEADER_BYTES 16u

/* `block` is null where there is none. */
typedef struct {
    const uint8_t *block;
    uint32_t size, crc, generation;
} store_entry;

typedef struct {
    const board_flash *flash;
    uint32_t memory_bytes; /* blocks that need more do not count */
    store_entry active, previous;
    uint32_t spare;             /* offset of the slot that is not active */
    uint32_t expected, written; /* bytes of the upload in progress; none is expected otherwise */
} store;

void store_mount(store *s, const board_flash *flash, uint32_t memory_bytes);

uint32_t store_capacity(const store *s);

/* Erases the spare slot, which gives up the previous parameters. The size must be a positive
 * multiple of 4 within the capacity. */
void store_begin(store *s, uint32_t size);

/* The next `count` bytes, a multiple of 4 that fits the upload. False if they did not stick. */
bool store_write(store *s, const uint8_t *bytes, size_t count);

/* What the core thinks of the uploaded block. */
pyedge_status store_validate(const store *s);

/* Makes a validated upload active. False if the header did not stick. */
bool store_commit(store *s);

/* Discards the active parameters for the previous ones, which must exist. */
bool store_roll_back(store *s);

#endif
