# Imports the C libraries of a rabi workspace into a CMake project.
#
#   rabi_import(FOLDER [CRATES name...] [PROFILE name] [TARGET triple] [FEATURES name...] [FLAGS argument...])
#
# Each staticlib or cdylib crate NAME becomes the target NAME::NAME, with NAME::shared and NAME::static for its forms.
# rabi runs once while CMake configures, to learn what the libraries need, and then with every build.

include_guard(GLOBAL)
if(CMAKE_VERSION VERSION_LESS 3.21)
  message(FATAL_ERROR "Rabi.cmake needs CMake 3.21 or later")
endif()
cmake_policy(VERSION 3.21)

if(NOT RABI_EXECUTABLE)
  # The rabi that this module came with.
  get_filename_component(RABI_EXECUTABLE "${CMAKE_CURRENT_LIST_DIR}/../dist/rabi.js" ABSOLUTE)
endif()
set_property(GLOBAL PROPERTY RABI_EXECUTABLE "${RABI_EXECUTABLE}")

function(rabi_import folder)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "PROFILE;TARGET" "CRATES;FEATURES;FLAGS")
  if(arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "rabi_import does not take ${arg_UNPARSED_ARGUMENTS}")
  endif()
  get_filename_component(folder "${folder}" ABSOLUTE)
  if(NOT IS_DIRECTORY "${folder}")
    message(FATAL_ERROR "rabi_import: there is no folder ${folder}")
  endif()

  if(NOT arg_PROFILE)
    string(TOLOWER "${CMAKE_BUILD_TYPE}" type)
    if(type STREQUAL "" OR type STREQUAL "debug")
      set(arg_PROFILE dev)
    else()
      set(arg_PROFILE release)
    endif()
  endif()

  string(MD5 id "${CMAKE_CURRENT_BINARY_DIR};${folder};${arg_CRATES}")
  string(SUBSTRING "${id}" 0 8 id)
  set(prefix "${CMAKE_BINARY_DIR}/rabi/${id}")
  get_property(rabi GLOBAL PROPERTY RABI_EXECUTABLE)
  # DESTDIR is meant for the project's own installation.
  set(command "${CMAKE_COMMAND}" -E env --unset=DESTDIR "${rabi}" install --lib "--prefix=${prefix}"
    "--profile=${arg_PROFILE}" "--target-dir=${CMAKE_BINARY_DIR}/rabi/target" ${arg_FLAGS})
  if(arg_TARGET)
    list(APPEND command "--target=${arg_TARGET}")
  endif()
  list(TRANSFORM arg_CRATES PREPEND "--package=")
  list(TRANSFORM arg_FEATURES PREPEND "--features=")
  list(APPEND command ${arg_CRATES} ${arg_FEATURES})

  execute_process(COMMAND ${command} --json WORKING_DIRECTORY "${folder}" OUTPUT_VARIABLE listing RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "rabi could not build ${folder} (${status})")
  endif()

  set(products "")
  set(packages "")
  string(JSON count LENGTH "${listing}" files)
  math(EXPR last "${count} - 1")
  foreach(index RANGE ${last})
    string(JSON file GET "${listing}" files ${index} path)
    string(JSON kind GET "${listing}" files ${index} kind)
    if(kind MATCHES "library$|^header$")
      list(APPEND products "${file}")
    elseif(file MATCHES "Config\\.cmake$")
      list(APPEND packages "${file}")
    endif()
  endforeach()
  if(NOT packages)
    message(FATAL_ERROR "rabi_import: the libraries of ${folder} have `install.cmake = false`, and so no targets")
  endif()

  # rabi leaves a file alone unless it changes, so only what must be is compiled and linked again.
  add_custom_target(rabi_${id} COMMAND ${command} --quiet WORKING_DIRECTORY "${folder}" BYPRODUCTS ${products}
    COMMENT "Building ${folder} with rabi" VERBATIM)

  foreach(package IN LISTS packages)
    include("${package}")
    file(STRINGS "${package}" additions REGEX "^  add_library" ENCODING UTF-8)
    foreach(addition IN LISTS additions)
      string(REGEX MATCH "[^( ]+::[^ ]+" target "${addition}")
      set_target_properties(${target} PROPERTIES IMPORTED_GLOBAL TRUE)
      add_dependencies(${target} rabi_${id})
    endforeach()
  endforeach()
endfunction()
