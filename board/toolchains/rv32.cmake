# qemu-system-riscv32 -M virt -bios none
set(PREFIX riscv64-unknown-elf-)
set(CPU_FLAGS "-misa-spec=2.2 -march=rv32imac -mabi=ilp32")
set(BOARD_CPU rv32)
set(BOARD_PORT rv32)
set(BOARD_DEFINITIONS UART_IRQ=10)
include(${CMAKE_CURRENT_LIST_DIR}/bare.cmake)
