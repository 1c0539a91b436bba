include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/cistern)

install(DIRECTORY include/cistern DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(TARGETS cistern EXPORT cisternTargets)
install(
  EXPORT cisternTargets
  NAMESPACE cistern::
  DESTINATION ${package_dir})
if(CISTERN_BUILD_PROGRAMS)
  install(TARGETS cistern-cli cistern-bench)
endif()

# Every release keeps what earlier ones offered, so any newer version will do.
write_basic_package_version_file(${PROJECT_BINARY_DIR}/cisternConfigVersion.cmake
                                 COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/cisternConfig.cmake cmake/Compiled.cmake cmake/Components.cmake
              ${PROJECT_BINARY_DIR}/cisternConfigVersion.cmake DESTINATION ${package_dir})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_CONTACT "The cistern maintainers")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ${CISTERN_BUILD_PROGRAMS})
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= 3.4), libfmt-dev (>= 9), tzdata")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS
      "nlohmann-json3-dev, libcctz-dev, libarchive-dev, zlib1g-dev, libpugixml-dev, coinor-libclp-dev, libsvm-dev, libopenmpi-dev")
  include(CPack)
endif()
