# Each fuzz_NAME.c is a libFuzzer program. scripts/fuzz builds and runs them.
file(GLOB targets CONFIGURE_DEPENDS fuzz_*.c)
file(GLOB helpers CONFIGURE_DEPENDS *.c)
list(REMOVE_ITEM helpers ${targets})

add_library(fuzz_helpers STATIC ${helpers} ../unit/heap.c ../unit/proto/memory_store.c)
target_link_libraries(fuzz_helpers PUBLIC daemon)
target_link_options(fuzz_helpers PUBLIC -fsanitize=fuzzer
                    LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=free
                    LINKER:--undefined=__wrap_malloc)

add_custom_target(fuzzers)
foreach(source ${targets})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE fuzz_helpers)
  add_dependencies(fuzzers ${name})
endforeach()

# The table of commands links these in, but no target runs them, so they are built the quick way.
set(daemon ${PROJECT_SOURCE_DIR}/daemon)
file(GLOB bystanders ${daemon}/net/*.c ${daemon}/send/*.c ${daemon}/service/*.c ${daemon}/sim/*.c)
set_source_files_properties(${bystanders} TARGET_DIRECTORY daemon
                            PROPERTIES COMPILE_OPTIONS "-O0;-g0;-fno-sanitize=all")
