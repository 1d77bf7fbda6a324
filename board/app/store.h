/* Parameters in two flash slots, so that a power cut leaves the whole old or the whole new ones.
 *
 * A slot is a 16-byte header and a parameter block. The header is programmed last, and its last
 * word is a CRC of the rest and of the block's own CRC. A slot counts only if its header and its
 * block are both sound. Of two such slots the later generation is active.
 *
 * Flash with ECC allows one programming of a word between erases, and its words are often wider
 * than 32 bits. So the store takes nothing back except by erasing. It programs whole aligned
 * groups of 16 bytes, each in rising order, and reads a group back only when it is complete.
 * A port may therefore gather up to four words before it programs them as one. */
#ifndef PYEDGE_BOARD_STORE_H
#define PYEDGE_BOARD_STORE_H

#include "port.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PYEDGE_SLOT_VERSION 2u /* of the slots that it writes; it opens version 1 too */
#define PYEDGE_STORE_GROUP_BYTES 16u
#define PYEDGE_STORE_HEADER_BYTES PYEDGE_STORE_GROUP_BYTES

/* `block` is null, and the size and CRC are 0, where there is none. */
typedef struct {
    const uint8_t *block;
    uint32_t size, crc, generation;
} pyedge_store_entry;

typedef struct {
    const pyedge_board_flash *flash;
    uint32_t memory_bytes; /* blocks that need more do not count */
    pyedge_store_entry active, previous;
    uint32_t spare;             /* offset of the slot that an upload fills */
    uint32_t expected, written; /* bytes of the upload in progress; none is expected otherwise */
    uint32_t group[PYEDGE_STORE_GROUP_BYTES / 4]; /* the words that are yet to be read back */
} pyedge_store;

void pyedge_store_mount(pyedge_store *s, const pyedge_board_flash *flash, uint32_t memory_bytes);

/* Reads both slots again, and forgets a block whose bits have rotted since. False if that was the
 * active one, whose decoder must then stop. The previous one stays previous until a rollback or
 * the next start, so that the model never changes under a host that did not ask for it. */
bool pyedge_store_check(pyedge_store *s);

uint32_t pyedge_store_capacity(const pyedge_store *s);

/* Erases a slot, which gives up the previous parameters unless they are the only ones. The size
 * must be a positive multiple of 4 within the capacity. */
void pyedge_store_begin(pyedge_store *s, uint32_t size);

/* The next `count` bytes, a multiple of 4 that fits the upload. False if they did not stick. */
bool pyedge_store_write(pyedge_store *s, const uint8_t *bytes, size_t count);

/* What the core thinks of the uploaded block. */
pyedge_status pyedge_store_validate(const pyedge_store *s);

/* Makes a validated upload active. False if the header did not stick. */
bool pyedge_store_commit(pyedge_store *s);

/* Makes the previous parameters active, by erasing the first page of the other slot. They must
 * exist. False if that failed, or if they have rotted, in which case nothing is erased. */
bool pyedge_store_roll_back(pyedge_store *s);

/* The names of earlier releases. */
#ifndef PYEDGE_NO_SHORT_NAMES
typedef pyedge_store_entry store_entry;
typedef pyedge_store store;
#define STORE_GROUP_BYTES PYEDGE_STORE_GROUP_BYTES
#define STORE_HEADER_BYTES PYEDGE_STORE_HEADER_BYTES
#define store_mount pyedge_store_mount
#define store_capacity pyedge_store_capacity
#define store_begin pyedge_store_begin
#define store_write pyedge_store_write
#define store_validate pyedge_store_validate
#define store_commit pyedge_store_commit
#define store_roll_back pyedge_store_roll_back
#endif

#ifdef __cplusplus
}
#endif

#endif
