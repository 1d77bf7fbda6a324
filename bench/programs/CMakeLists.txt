# The programs that are counted, with one compiler and the same flags: the wearable's application,
# and with -DCMSIS_DSP=FOLDER its peers.
cmake_minimum_required(VERSION 3.18)
project(pyedge_bench C)
add_subdirectory(../../board board)

set(BOARD_PORT mps2) # the micro:bit has too little RAM, so the M0's code runs on this board too
set(core ${BOARD_DIR}/../core_c/src)

function(add_program name)
    add_bare_program(${name} 4096 ${ARGN} ${BOARD_DIR}/runner/io_semihost.c)
    target_include_directories(${name} PRIVATE ${BOARD_DIR}/runner ${core})
    target_link_libraries(${name} board_wearable)
endfunction()

add_program(talkers application.c)
add_program(ears application.c)
target_compile_definitions(ears PRIVATE EARS)
if(NOT CMSIS_DSP)
    return()
endif()

set(functions
    BasicMath/dot_prod_f32 BasicMath/dot_prod_q15 BasicMath/dot_prod_q31 BasicMath/add_f32
    BasicMath/add_q15 BasicMath/mult_q15 BasicMath/scale_q15 Distance/cityblock_distance_f32
    Filtering/biquad_cascade_df1_q31 Filtering/biquad_cascade_df2T_f32
    Statistics/absmax_no_idx_q15 Support/copy_q15
    Transform/cfft_q15 Transform/cfft_radix4_q15 Transform/cfft_q31 Transform/cfft_radix4_q31
    Transform/cfft_f32 Transform/cfft_radix8_f32 Transform/bitreversal Transform/bitreversal2)
set(source ${CMSIS_DSP}/Source)
list(TRANSFORM functions REPLACE "(.+)/(.+)" "${source}/\\1Functions/arm_\\2.c")
add_library(dsp STATIC ${functions} ${source}/CommonTables/arm_common_tables.c
    ${source}/CommonTables/arm_const_structs.c)
target_include_directories(dsp PUBLIC . ${CMSIS_DSP}/Include ${CMSIS_DSP}/PrivateInclude)
target_compile_definitions(dsp PUBLIC ARM_MATH_LOOPUNROLL)
target_compile_options(dsp PUBLIC -fbuiltin -fno-math-errno -flax-vector-conversions -w)
target_link_libraries(dsp PUBLIC m c_nano)

# The application again, with the linker sending its calls of these stages to the peer's.
function(add_peer name)
    add_program(${name} application.c peer_decoder.c peer_sound.c)
    target_compile_definitions(${name} PRIVATE ${ARGN})
    target_link_libraries(${name} dsp)
    foreach(stage push envelope_init envelope_add envelope_close gain_mix_wide limiter_run)
        target_link_options(${name} PRIVATE -Wl,--wrap=pyedge_${stage})
    endforeach()
endfunction()

add_peer(peer_q15)
add_peer(peer_own_dot OWN_DOT)
add_peer(peer_f32 FLOAT)

foreach(kind ours q15 q31 f32)
    add_program(transform_${kind} transform.c)
    target_compile_definitions(transform_${kind} PRIVATE KIND_${kind})
    target_link_libraries(transform_${kind} dsp)
endforeach()
