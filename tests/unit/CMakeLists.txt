# Each LAYER/test_NAME.c is a program, LAYER_NAME. The other files of a folder are its helpers.
function(add_suites layer library)
  file(GLOB suites CONFIGURE_DEPENDS ${layer}/test_*.c)
  file(GLOB helpers CONFIGURE_DEPENDS ${layer}/*.c)
  list(FILTER helpers EXCLUDE REGEX "/test_[^/]*$")

  add_library(${layer}_helpers STATIC main.c heap.c ${helpers})
  target_link_libraries(${layer}_helpers PUBLIC ${library} PkgConfig::CHECK)
  target_link_options(${layer}_helpers PUBLIC
                      LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc
                      LINKER:--wrap=free,--undefined=__wrap_malloc)
  target_compile_definitions(${layer}_helpers
                             PUBLIC FIXTURES="${PROJECT_SOURCE_DIR}/tests/fixtures")

  foreach(suite ${suites})
    string(REGEX REPLACE ".*/test_(.*)\\.c$" "${layer}_\\1" name ${suite})
    add_executable(${name} ${suite})
    target_link_libraries(${name} PRIVATE ${layer}_helpers)
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES LABELS unit TIMEOUT 300)
  endforeach()
endfunction()

add_suites(lib codec)
if(NOT TURBOCAST_LIB_ONLY)
  add_suites(proto proto)
  add_suites(daemon daemon)
endif()
