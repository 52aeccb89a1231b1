# The codec beside ISA-L, which nothing else needs.
pkg_check_modules(ISAL QUIET IMPORTED_TARGET libisal)
if(ISAL_FOUND)
  add_executable(codec-bench codec.c ${PROJECT_SOURCE_DIR}/daemon/sim/bench_block.c)
  target_link_libraries(codec-bench PRIVATE codec PkgConfig::ISAL)
else()
  message(STATUS "ISA-L is not installed: the codec benchmark is left out")
endif()

if(NOT TURBOCAST_LIB_ONLY)
  add_executable(socket-bench socket.c)
endif()
