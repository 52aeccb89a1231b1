# Installs a text file whose paths start with /usr, and points them to where things really went.
# That is done at install time, because `cmake --install --prefix` and CPack choose the prefix then.
function(install_relocated source destination)
  get_filename_component(name ${source} NAME)
  set(copy ${PROJECT_BINARY_DIR}/relocated/${name})
  install(CODE "
    get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}/\" ABSOLUTE)
    file(READ \"${source}\" text)
    set(bin \"${CMAKE_INSTALL_BINDIR}\")
    set(lib \"${CMAKE_INSTALL_LIBDIR}\")
    set(include \"${CMAKE_INSTALL_INCLUDEDIR}\")
    foreach(kind bin lib include)
      get_filename_component(dir \"\${\${kind}}\" ABSOLUTE BASE_DIR \"\${prefix}\")
      string(REPLACE \"=/usr/\${kind}\" \"=\${dir}\" text \"\${text}\")
    endforeach()
    file(WRITE \"${copy}\" \"\${text}\")")
  install(FILES ${copy} DESTINATION ${destination})
endfunction()
