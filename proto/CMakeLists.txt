pkg_check_modules(PROTO_DEPS REQUIRED IMPORTED_TARGET GLOBAL libsodium libxxhash)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(proto STATIC ${sources})
target_compile_options(proto PRIVATE ${STRICT_WARNINGS})
target_link_libraries(proto PUBLIC codec PkgConfig::PROTO_DEPS)

include(CheckSymbolExists)
set(CMAKE_REQUIRED_LIBRARIES PkgConfig::PROTO_DEPS)
check_symbol_exists(XXH3_64bits_dispatch xxh_x86dispatch.h HAVE_XXH_DISPATCH)
if(HAVE_XXH_DISPATCH)
  target_compile_definitions(proto PRIVATE HAVE_XXH_DISPATCH)
endif()
