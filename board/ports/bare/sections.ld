/* A port's script defines the regions CODE and RAM, and includes this. The stack lies lowest,
 * so that an overflow faults instead of corrupting data. */
ENTRY(cpu_reset)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.srodata*) . = ALIGN(4); } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .stack (NOLOAD) : ALIGN(16) { stack_bottom = .; . += STACK_BYTES; stack_top = .; } > RAM
    .data : ALIGN(8) { data_start = .; *(.data*) *(.sdata*) . = ALIGN(4); data_end = .; } > RAM AT > CODE
    data_image = LOADADDR(.data);
    .bss (NOLOAD) : ALIGN(8) { bss_start = .; *(.sbss*) *(.bss*) *(COMMON) . = ALIGN(4); bss_end = .; } > RAM
}
