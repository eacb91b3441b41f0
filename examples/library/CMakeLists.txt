cmake_minimum_required(VERSION 3.20)
project(trap LANGUAGES CXX)

find_package(qlbgk REQUIRED)
add_executable(trap trap.cpp)
target_link_libraries(trap PRIVATE qlbgk::qlbgk)
