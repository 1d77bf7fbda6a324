/* Erases and programs the flash through the boot ROM, which knows how to talk to any such chip.
 *
 * The flash cannot be read meanwhile. Interrupts stay on all the same, since their code and data
 * are in RAM, and the ROM holds the chip select by hand so that it may be interrupted. */
#include "rp2040.h"

#define ROM_FUNCTION_TABLE 0x14u
#define ROM_TABLE_LOOKUP 0x18u
#define PAGE_BYTES 256u
#define BLOCK_BYTES 65536u
#define BLOCK_ERASE 0xd8u

typedef void rom_plain(void);
typedef rom_plain *rom_lookup(uintptr_t table, uint32_t code);
typedef void rom_erase(uint32_t offset, size_t bytes, uint32_t block_bytes, uint8_t command);
typedef void rom_program(uint32_t offset, const uint8_t *data, size_t bytes);

static uintptr_t rom_pointer(uintptr_t address)
{
    __asm__("" : "+r"(address)); /* or the compiler takes so low an address for a null pointer */
    return *(const uint16_t *)address;
}

static rom_plain *rom_function(const char code[2])
{
    rom_lookup *const lookup = (rom_lookup *)rom_pointer(ROM_TABLE_LOOKUP);

    return lookup(rom_pointer(ROM_FUNCTION_TABLE), (uint32_t)(code[0] | code[1] << 8));
}

static void stop_reading(void)
{
    rom_function("IF")(); /* connect_internal_flash */
    rom_function("EX")(); /* flash_exit_xip */
}

static void resume_reading(void)
{
    rom_function("FC")(); /* flash_flush_cache, which also lets go of the chip select */
    rom_function("CX")(); /* flash_enter_cmd_xip */
}

/* One sector takes a fraction of the watchdog's time, but a slot's worth may not. */
void pyedge_rp2040_erase(uint32_t offset)
{
    rom_erase *const erase = (rom_erase *)rom_function("RE");

    pyedge_rp2040_feed_watchdog();
    stop_reading();
    erase(STORE_OFFSET + offset, FLASH_SECTOR_BYTES, BLOCK_BYTES, BLOCK_ERASE);
    resume_reading();
}

/* The ROM programs only whole pages. So the store's words are gathered into their group, and the
 * rest of the page is sent as ones, which leave the flash as it is. */
void pyedge_rp2040_program(uint32_t offset, uint32_t word)
{
    static uint8_t page[PAGE_BYTES];

    if (offset % PYEDGE_STORE_GROUP_BYTES == 0)
        for (size_t i = 0; i < PAGE_BYTES; i++)
            page[i] = 0xff;
    pyedge_put_u32(page + offset % PAGE_BYTES, word);
    if ((offset + 4) % PYEDGE_STORE_GROUP_BYTES == 0) {
        rom_program *const program = (rom_program *)rom_function("RP");

        stop_reading();
        program(STORE_OFFSET + offset - offset % PAGE_BYTES, page, PAGE_BYTES);
        resume_reading();
    }
}
