cmake_minimum_required(VERSION 3.20)
project(basp_planner)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(std_msgs REQUIRED)

option(BASP_COMPILE_KERNELS "Compile the search during the build, and not at the first launch" ON)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
if(Python3_VERSION VERSION_LESS 3.10)
  message(FATAL_ERROR
    "basp_planner needs Python 3.10 or newer, and ${Python3_EXECUTABLE} is ${Python3_VERSION}")
endif()

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs nav_msgs std_msgs)

# With --symlink-install the installed file is a link, so the script itself needs the run bit.
function(install_executable name module function arguments destination)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/executables/${name}")
  configure_file(cmake/executable.py.in "${script}" @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION "${destination}")
endfunction()

function(install_ros_executable name module)
  install_executable(${name} ros.entry_point run_executable "'basp_planner.ros.${module}', '${name}'"
    lib/${PROJECT_NAME})
endfunction()

install_ros_executable(planner_node planner.node)
install_ros_executable(roadmap_publisher publisher.node)
install_ros_executable(follower_node follower.node)
install_ros_executable(sim_node simulator.node)
install_ros_executable(vda5050_node vda5050.node)
install_ros_executable(fleet_node fleet.node)
install_ros_executable(nav2_route_node nav2.node)
install_ros_executable(demo demo.main)
install_executable(basp cli.main main "" bin)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

# ament_add_pytest_test would do the same, but the wheels lack it.
if(BUILD_TESTING AND EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/test")
  set(results "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xunit.xml")
  ament_add_test(pytest
    COMMAND "${Python3_EXECUTABLE}" -u -m pytest "--junit-xml=${results}"
      -o "cache_dir=${CMAKE_CURRENT_BINARY_DIR}/pytest_cache"
    RESULT_FILE "${results}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    TIMEOUT 3600)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# The interface generator has claimed the Python package's name, so ament_python_install_package
# cannot be used. Our __init__.py must be installed after its empty one, which from Lyrical on is
# installed by ament_package. So these steps come last.
install(DIRECTORY basp_planner DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN __pycache__ EXCLUDE)

set(site_packages "\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}")
install(CODE "execute_process(COMMAND \"${Python3_EXECUTABLE}\" -m compileall -q
  \"${site_packages}/${PROJECT_NAME}\")")

# The package works without this step, so its failure is only a warning.
if(BASP_COMPILE_KERNELS)
  install(CODE "
    message(STATUS \"Compiling the search, which takes a few minutes the first time\")
    execute_process(COMMAND \"${Python3_EXECUTABLE}\" -m basp_planner.cli.precompile
      WORKING_DIRECTORY \"${site_packages}\"
      RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
    if(status EQUAL 0)
      message(STATUS \"\${output}\")
    else()
      message(WARNING \"\${output}\")
    endif()")
endif()
