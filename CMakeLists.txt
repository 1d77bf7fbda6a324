# The compiled part of the Python package. core_c/ and board/ also build alone.
cmake_minimum_required(VERSION 3.18)
project(pyedge C CXX)

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_subdirectory(core_c)
add_subdirectory(core_c/python)
add_subdirectory(board)

# `pyedge export` hands these out.
install(DIRECTORY core_c/include core_c/src DESTINATION pyedge_native/core)
