pkg_check_modules(PROTO_DEPS REQUIRED IMPORTED_TARGET GLOBAL libsodium libxxhash)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(proto STATIC ${sources})
target_compile_options(proto PRIVATE ${STRICT_WARNINGS})
target_link_libraries(proto PUBLIC codec PkgConfig::PROTO_DEPS)
