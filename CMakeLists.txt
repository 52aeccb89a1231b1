cmake_minimum_required(VERSION 3.18)
project(turbocast VERSION 1.0.0 LANGUAGES C
        DESCRIPTION "Files over a one-way lossy link")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(TURBOCAST_WERROR "Treat compiler warnings as errors" OFF)
option(TURBOCAST_LIB_ONLY "Build the codec library alone" OFF)
option(TURBOCAST_TESTS "Build the tests, if Check is installed" ON)
set(TURBOCAST_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 TURBOCAST_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra)
if(TURBOCAST_WERROR)
  add_compile_options(-Werror)
endif()
if(TURBOCAST_SANITIZE)
  add_compile_options(-fsanitize=${TURBOCAST_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -g -UNDEBUG)
  add_link_options(-fsanitize=${TURBOCAST_SANITIZE})
endif()

# The product is held to these; the tests are not.
set(STRICT_WARNINGS -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla)

# For the code that reads outside bytes.
set(HARDENING -fstack-protector-strong -fstack-clash-protection)
if(NOT TURBOCAST_SANITIZE AND NOT CMAKE_C_FLAGS MATCHES _FORTIFY_SOURCE)
  list(APPEND HARDENING $<$<NOT:$<CONFIG:Debug>>:-U_FORTIFY_SOURCE$<SEMICOLON>-D_FORTIFY_SOURCE=2>)
endif()
add_link_options(LINKER:-z,relro,-z,now)

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
include(scripts/package/prefix.cmake)

add_subdirectory(lib)
include(scripts/package/library.cmake)
if(NOT TURBOCAST_LIB_ONLY)
  add_subdirectory(proto)
  add_subdirectory(daemon)
  target_compile_options(proto PRIVATE ${HARDENING})
  target_compile_options(daemon PRIVATE ${HARDENING})
  include(scripts/package/program.cmake)
  include(scripts/package/deb.cmake)
endif()

if(TURBOCAST_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
