# The installed program, with its units, examples and manuals.
install(TARGETS turbocast)

# systemd looks under lib/ on every architecture.
foreach(role send recv)
  install_relocated(${PROJECT_SOURCE_DIR}/systemd/turbocast-${role}@.service lib/systemd/system)
endforeach()
install(FILES systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME turbocast.conf)

install(DIRECTORY conf/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC OPTIONAL)

if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
  message(STATUS "No emulator to run docgen: the manual pages and the completion are left out")
  return()
endif()

set(out ${PROJECT_BINARY_DIR}/manual)
file(MAKE_DIRECTORY ${out})
add_executable(docgen daemon/docgen.c)
target_compile_options(docgen PRIVATE ${STRICT_WARNINGS})
target_link_libraries(docgen PRIVATE daemon)
add_custom_command(OUTPUT ${out}/turbocast.bash COMMAND docgen DEPENDS docgen
                   WORKING_DIRECTORY ${out} COMMENT "Writing the manual pages and the completion")
add_custom_target(manpages ALL DEPENDS ${out}/turbocast.bash)

foreach(section 1 5)
  install(DIRECTORY ${out}/ DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section}
          FILES_MATCHING PATTERN *.${section})
endforeach()
install(FILES ${out}/turbocast.bash RENAME turbocast
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
