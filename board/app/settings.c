#include "settings.h"
#include "frame.h"

#define FIRST_MARK UINT32_C(0x31455350) /* "PSE1", whose six values take a word each */
#define MARK UINT32_C(0x32455350)       /* "PSE2" */
enum { AT_GENERATION = 4, AT_CRC = PYEDGE_SETTINGS_BYTES - 4 };

/* Even generations go to the first slot, and odd ones to the second. */
static uint32_t place_of(const pyedge_board_flash *flash, uint32_t generation)
{
    return (1 + generation % 2) * flash->slot_bytes - flash->page_bytes;
}

static bool is_sound(const pyedge_board_flash *flash, uint32_t slot)
{
    const uint8_t *record = flash->base + place_of(flash, slot);

    return (pyedge_get_u32(record) == MARK || pyedge_get_u32(record) == FIRST_MARK) &&
           pyedge_get_u32(record + AT_GENERATION) % 2 == slot &&
           pyedge_get_u32(record + AT_CRC) == pyedge_crc32(0, record, AT_CRC);
}

void pyedge_settings_load(pyedge_settings *s, const pyedge_board_flash *flash)
{
    const uint8_t *first = flash->base + place_of(flash, 0) + AT_GENERATION;
    const uint8_t *second = flash->base + place_of(flash, 1) + AT_GENERATION;
    const bool second_is_later =
        pyedge_get_u32(second) - pyedge_get_u32(first) < UINT32_C(0x80000000);
    const uint8_t *at = is_sound(flash, 0) ? first : NULL;

    if (is_sound(flash, 1) && (!at || second_is_later))
        at = second;
    if (!at)
        return;
    s->generation = pyedge_get_u32(at);
    s->given = pyedge_get_u32(at + 4);

    const size_t width = pyedge_get_u32(at - AT_GENERATION) == FIRST_MARK ? 4 : 2;
    at += 8;
    for (size_t i = 0; i < 2 * PYEDGE_SETTINGS_ROOM / width; i++, at += width)
        s->values[i] = (uint16_t)(at[0] | (unsigned)at[1] << 8);
    for (size_t m = 0; m < 2; m++) {
        s->maps[m].crc = pyedge_get_u32(at);
        at += 4;
        for (size_t c = 0; c < PYEDGE_WEARABLE_MAX_CHANNELS; c++)
            s->maps[m].channels[c] = *at++;
    }
}

bool pyedge_settings_save(pyedge_settings *s, const pyedge_board_flash *flash)
{
    const uint32_t place = place_of(flash, s->generation + 1);
    uint8_t record[PYEDGE_SETTINGS_BYTES];
    uint8_t *at =
        pyedge_put_u32(pyedge_put_u32(pyedge_put_u32(record, MARK), s->generation + 1), s->given);

    for (size_t i = 0; i < PYEDGE_SETTINGS_ROOM; i += 2)
        at = pyedge_put_u32(at, s->values[i] | (uint32_t)s->values[i + 1] << 16);
    for (size_t m = 0; m < 2; m++) {
        at = pyedge_put_u32(at, s->maps[m].crc);
        for (size_t c = 0; c < PYEDGE_WEARABLE_MAX_CHANNELS; c++)
            *at++ = s->maps[m].channels[c];
    }
    pyedge_put_u32(at, pyedge_crc32(0, record, AT_CRC));

    flash->erase(place);
    for (uint32_t i = 0; i < sizeof record; i += 4)
        flash->program(place + i, pyedge_get_u32(record + i));
    for (uint32_t i = 0; i < sizeof record; i++)
        if (flash->base[place + i] != record[i])
            return false;
    s->generation++;
    return true;
}
