/* The program is stored in flash and runs from RAM, where boot.S copies it. The last 128 KiB of
 * flash are the parameter store. The stack lies lowest, so that an overflow faults. */
MEMORY
{
    FLASH (r) : ORIGIN = 0x10000000, LENGTH = 2048K - 128K
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 256K
}
ENTRY(pyedge_cpu_reset)

SECTIONS
{
    .boot :
    {
        KEEP(*(.boot))
        . = 256;
        LONG(LOADADDR(.text))
        LONG(ADDR(.text))
        LONG(pyedge_data_end)
        . = ALIGN(256);
    } > FLASH
    .stack (NOLOAD) :
    {
        pyedge_stack_bottom = .;
        . += STACK_BYTES;
        pyedge_stack_top = .;
    } > RAM

    /* The vector table must be aligned to 256 bytes. */
    .text : ALIGN(256) { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(8); } > RAM AT > FLASH

    /* The data arrives with the code, so the start-up code's own copy changes nothing. */
    .data : ALIGN_WITH_INPUT
    {
        pyedge_data_start = .;
        *(.data*) *(.got*)
        . = ALIGN(256); /* a UF2 file holds whole pages */
        pyedge_data_end = .;
    } > RAM AT > FLASH
    pyedge_data_image = pyedge_data_start;

    .bss (NOLOAD) :
    {
        pyedge_bss_start = .;
        *(.bss*) *(COMMON)
        . = ALIGN(4);
        pyedge_bss_end = .;
    } > RAM AT > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
}
ASSERT(LOADADDR(.data) - LOADADDR(.text) == ADDR(.data) - ADDR(.text), "one copy must move both")
