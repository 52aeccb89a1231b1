pkg_check_modules(CHECK IMPORTED_TARGET check)
if(CHECK_FOUND)
  add_subdirectory(unit)
else()
  message(STATUS "Check is not installed: the unit tests are left out")
endif()

# Debian's own Python comes first: the tests need nothing that another one would add.
find_program(PYTHON python3 HINTS /usr/bin)
if(PYTHON AND NOT TURBOCAST_LIB_ONLY)
  file(GLOB scripts CONFIGURE_DEPENDS e2e/test_*.py)
  foreach(script ${scripts})
    string(REGEX REPLACE ".*/test_(.*)\\.py$" "e2e_\\1" name ${script})
    add_test(NAME ${name} COMMAND ${PYTHON} -B ${script} -v)
    set_tests_properties(${name} PROPERTIES LABELS e2e TIMEOUT 400 SKIP_RETURN_CODE 77
                         ENVIRONMENT TURBOCAST=$<TARGET_FILE:turbocast>)
  endforeach()
elseif(NOT PYTHON)
  message(STATUS "Python is not installed: the end-to-end tests are left out")
endif()

add_subdirectory(bench)

if(TURBOCAST_SANITIZE MATCHES fuzzer)
  add_subdirectory(fuzz)
endif()
