pkg_check_modules(DAEMON_DEPS REQUIRED IMPORTED_TARGET GLOBAL libuv inih jansson)
find_package(Threads REQUIRED)

# Everything but main(), so that the tests can link it.
file(GLOB sources CONFIGURE_DEPENDS */*.c)
add_library(daemon STATIC ${sources})
target_compile_options(daemon PRIVATE ${STRICT_WARNINGS})
target_link_libraries(daemon PUBLIC proto PkgConfig::DAEMON_DEPS Threads::Threads)

add_executable(turbocast main.c)
target_compile_options(turbocast PRIVATE ${STRICT_WARNINGS})
target_link_libraries(turbocast PRIVATE daemon)
set_target_properties(turbocast PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
