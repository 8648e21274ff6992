# A program of your own that uses an installed gr-otfs. Add -DCMAKE_PREFIX_PATH=PREFIX to the first
# command if gr-otfs is in a private prefix:
#
#   cmake -S . -B build && cmake --build build && build/detect_frame
cmake_minimum_required(VERSION 3.20)
project(detect_frame LANGUAGES C CXX)

find_package(gnuradio-otfs 1.0 REQUIRED)

add_executable(detect_frame detect_frame.cc)
target_link_libraries(detect_frame PRIVATE gnuradio::gnuradio-otfs)
