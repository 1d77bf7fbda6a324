/* A port's script defines the regions CODE and RAM, and includes this. The stack lies lowest,
 * so that an overflow faults instead of corrupting data. */
ENTRY(pyedge_cpu_reset)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.srodata*) . = ALIGN(4); } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .stack (NOLOAD) : ALIGN(16)
    {
        pyedge_stack_bottom = .;
        . += STACK_BYTES;
        pyedge_stack_top = .;
    } > RAM
    .data : ALIGN(8)
    {
        pyedge_data_start = .;
        *(.data*) *(.sdata*) *(.got*)
        . = ALIGN(4);
        pyedge_data_end = .;
    } > RAM AT > CODE
    pyedge_data_image = LOADADDR(.data);
    .bss (NOLOAD) : ALIGN(8)
    {
        pyedge_bss_start = .;
        *(.sbss*) *(.bss*) *(COMMON)
        . = ALIGN(4);
        pyedge_bss_end = .;
    } > RAM
}

/* The names of release 0.1, for a port whose own start-up code asks for them. */
PROVIDE(data_image = pyedge_data_image);
PROVIDE(data_start = pyedge_data_start);
PROVIDE(data_end = pyedge_data_end);
PROVIDE(bss_start = pyedge_bss_start);
PROVIDE(bss_end = pyedge_bss_end);
PROVIDE(stack_bottom = pyedge_stack_bottom);
PROVIDE(stack_top = pyedge_stack_top);
PROVIDE(bare_start = pyedge_bare_start);
