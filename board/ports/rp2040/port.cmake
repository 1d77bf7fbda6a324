# The rest of the RP2040's firmware, its boot stage and its UF2 file, from only GCC and CMake.
set(PYEDGE_ADS1299_CHIPS 2 CACHE STRING "How many ADS1299s are fitted: 1 or 2")
if(NOT PYEDGE_ADS1299_CHIPS MATCHES "^[12]$")
    message(FATAL_ERROR "PYEDGE_ADS1299_CHIPS is ${PYEDGE_ADS1299_CHIPS}; it must be 1 or 2")
endif()
option(PYEDGE_EARS "The input is a microphone at each ear, until a setting says otherwise" OFF)
set(PYEDGE_POWER_UP_MS PYEDGE_ADS1299_POWER_UP_MS CACHE STRING
    "How long VCAP1 takes to pass 1.1 V on these ADS1299 boards")

set(here ${CMAKE_CURRENT_LIST_DIR})
set(assemble ${CMAKE_C_COMPILER} -mcpu=cortex-m0plus -c)
set(extract ${CMAKE_OBJCOPY} -O binary -j .text)

add_custom_command(OUTPUT boot.c BYPRODUCTS boot.o boot.bin
    DEPENDS ${here}/boot.S ${here}/checksum.cmake VERBATIM
    COMMAND ${assemble} ${here}/boot.S -o boot.o
    COMMAND ${extract} boot.o boot.bin
    COMMAND ${CMAKE_COMMAND} -DINPUT=boot.bin -DOUTPUT=boot.c -P ${here}/checksum.cmake)

target_sources(firmware PRIVATE ${here}/audio.c ${here}/chip.c ${here}/eeg.c ${here}/flash.c
    ${CMAKE_CURRENT_BINARY_DIR}/boot.c)
target_compile_definitions(firmware PRIVATE PYEDGE_ADS1299_CHIPS=${PYEDGE_ADS1299_CHIPS}
    PYEDGE_EARS=$<BOOL:${PYEDGE_EARS}> PYEDGE_POWER_UP_MS=${PYEDGE_POWER_UP_MS})
target_link_libraries(firmware board_wearable board_ads1299)
set_property(TARGET firmware APPEND PROPERTY LINK_DEPENDS ${here}/memory.ld ${here}/uf2.S)

add_custom_command(TARGET firmware POST_BUILD BYPRODUCTS uf2.o firmware.uf2 VERBATIM
    COMMAND ${assemble} ${here}/uf2.S -o uf2.o
    COMMAND ${extract} uf2.o firmware.uf2)
