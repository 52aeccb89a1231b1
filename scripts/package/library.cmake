# The installed libturbocast, shared and static. Both are made from the objects of `codec`, which
# the program and the tests link, and both show only the functions of the public header.
include(CMakePackageConfigHelpers)

set(header ${PROJECT_SOURCE_DIR}/lib/turbocast.h)
set(out ${PROJECT_BINARY_DIR}/library)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
file(READ ${header} text)
string(REGEX REPLACE "\ntypedef [^\n]*" "" text "${text}")
string(REGEX MATCHALL "tc_[a-z0-9_]+\\(" public "${text}")
string(REPLACE "(" "" public "${public}")
list(REMOVE_DUPLICATES public)
file(GENERATE OUTPUT ${out}/exports.map
     CONTENT "TURBOCAST_${PROJECT_VERSION_MAJOR} { global: ${public}; local: *; };\n")

set_target_properties(codec PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_options(codec PRIVATE -fno-semantic-interposition)

add_library(turbocast_shared SHARED $<TARGET_OBJECTS:codec>)
target_link_options(turbocast_shared PRIVATE LINKER:--version-script=${out}/exports.map)
set_target_properties(turbocast_shared PROPERTIES EXPORT_NAME turbocast
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      LINK_DEPENDS ${out}/exports.map)

# Merged into one object, the private names can be made local, and so never clash with a caller's.
# Names that start with two underscores are the compiler's, and must stay shared.
list(TRANSFORM public PREPEND --keep-global-symbol= OUTPUT_VARIABLE keep)
add_custom_command(
  OUTPUT ${out}/turbocast.o
  COMMAND ${CMAKE_LINKER} -r --whole-archive $<TARGET_FILE:codec> -o ${out}/turbocast.o
  COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=__* ${keep} ${out}/turbocast.o
  DEPENDS codec ${header}
  VERBATIM)
add_library(turbocast_static STATIC ${out}/turbocast.o)
set_target_properties(turbocast_static PROPERTIES EXPORT_NAME static)

foreach(target turbocast_shared turbocast_static)
  add_dependencies(${target} codec)
  target_link_libraries(${target} PRIVATE m)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME turbocast LINKER_LANGUAGE C
                        LIBRARY_OUTPUT_DIRECTORY ${out} ARCHIVE_OUTPUT_DIRECTORY ${out})
endforeach()

install(TARGETS turbocast_shared turbocast_static EXPORT turbocast
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${header} TYPE INCLUDE)

set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/turbocast)
install(EXPORT turbocast NAMESPACE turbocast:: FILE turbocast-targets.cmake
        DESTINATION ${cmake_dir})
file(GENERATE OUTPUT ${out}/turbocast-config.cmake
     CONTENT "include(\"\${CMAKE_CURRENT_LIST_DIR}/turbocast-targets.cmake\")\n")
write_basic_package_version_file(${out}/turbocast-config-version.cmake
                                 COMPATIBILITY SameMajorVersion)
install(FILES ${out}/turbocast-config.cmake ${out}/turbocast-config-version.cmake
        DESTINATION ${cmake_dir})

configure_file(${CMAKE_CURRENT_LIST_DIR}/turbocast.pc.in ${out}/turbocast.pc @ONLY)
install_relocated(${out}/turbocast.pc ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
