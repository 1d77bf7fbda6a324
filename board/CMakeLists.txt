# cmake -S board -B build/m0 --toolchain toolchains/m0.cmake && cmake --build build/m0
cmake_minimum_required(VERSION 3.18)
project(pyedge_board C)

set(CMAKE_C_STANDARD 99)
set(BOARD_DIR ${CMAKE_CURRENT_LIST_DIR} CACHE INTERNAL "")
if(NOT TARGET pyedge_core)
    add_subdirectory(../core_c core)
endif()
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    add_compile_options(-Wall -Wextra -Wconversion -Wshadow)
endif()

add_library(board_app STATIC app/board.c app/commands.c app/frame.c app/store.c app/stream.c)
target_include_directories(board_app PUBLIC app)
target_link_libraries(board_app PUBLIC pyedge_core)

# A port with sensors links these as well: the wearable around the engine, and a converter's driver.
add_library(board_wearable STATIC EXCLUDE_FROM_ALL app/controls.c app/limits.c app/rows.c
    app/settings.c app/sound.c app/stereo.c app/wearable.c app/wearable_commands.c)
target_link_libraries(board_wearable PUBLIC board_app)
add_library(board_ads1299 STATIC EXCLUDE_FROM_ALL drivers/ads1299.c)
target_include_directories(board_ads1299 PUBLIC drivers)

# NAME.elf, with no C library and a stack of the given size.
function(add_bare_program name stack_bytes)
    set(ports ${BOARD_DIR}/ports)
    add_executable(${name} ${ARGN} ${ports}/bare/bare.c ${ports}/${BOARD_CPU}/cpu.c)
    set_target_properties(${name} PROPERTIES SUFFIX .elf)
    target_include_directories(${name} PRIVATE ${ports}/bare)
    target_compile_definitions(${name} PRIVATE ${BOARD_DEFINITIONS})
    target_link_options(${name} PRIVATE -nostdlib -Wl,--defsym=STACK_BYTES=${stack_bytes}
        -L${ports}/bare -T${ports}/${BOARD_PORT}/memory.ld -Wl,-Map=${name}.map)
endfunction()

# NAME.hex and NAME.bin beside NAME.elf, for programmers and boot loaders that take no ELF.
function(add_flash_images name)
    add_custom_command(TARGET ${name} POST_BUILD BYPRODUCTS ${name}.hex ${name}.bin
        COMMAND ${CMAKE_OBJCOPY} -O ihex $<TARGET_FILE:${name}> ${name}.hex
        COMMAND ${CMAKE_OBJCOPY} -O binary $<TARGET_FILE:${name}> ${name}.bin)
endfunction()

if(NOT BOARD_CPU)
    add_executable(pyedge-board ports/host/port.c)
    target_link_libraries(pyedge-board board_app)

    # The wearable on simulated hardware, which Python loads.
    add_library(pyedge-wearable SHARED ports/host/ads1299_model.c ports/host/wearable_port.c)
    target_link_libraries(pyedge-wearable PRIVATE board_wearable board_ads1299)
    set_target_properties(pyedge-wearable PROPERTIES PREFIX "" WINDOWS_EXPORT_ALL_SYMBOLS ON)
    set_target_properties(pyedge_core board_app board_wearable board_ads1299
        PROPERTIES POSITION_INDEPENDENT_CODE ON)
    if(SKBUILD)
        install(TARGETS pyedge-board pyedge-wearable
            RUNTIME DESTINATION pyedge_native LIBRARY DESTINATION pyedge_native)
    endif()
elseif(BOARD_CPU STREQUAL avr)
    add_executable(runner runner/runner.c runner/io_avr.c)
    # With 8 KiB more on its external memory bus, which the stage `separate` needs.
    target_link_options(runner PRIVATE
        LINKER:--defsym=__DATA_REGION_LENGTH__=0x4000,--defsym=__stack=0x41ff)
    set_target_properties(runner PROPERTIES SUFFIX .elf)
    target_link_libraries(runner pyedge_core)
else()
    if(NOT BOARD_STACK_BYTES)
        set(BOARD_STACK_BYTES 1024)
    endif()
    add_bare_program(firmware ${BOARD_STACK_BYTES} ports/${BOARD_PORT}/port.c)
    target_link_libraries(firmware board_app)
    add_flash_images(firmware)
    # A port of more than one file adds the others here, and any further steps of its build.
    include(ports/${BOARD_PORT}/port.cmake OPTIONAL)
    add_bare_program(runner 1280 runner/runner.c runner/io_semihost.c)
    target_link_libraries(runner pyedge_core)
endif()
