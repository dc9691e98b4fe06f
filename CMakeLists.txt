cmake_minimum_required(VERSION 3.20)
project(basp_planner)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(std_msgs REQUIRED)

if("$ENV{ROS_DISTRO}" MATCHES "^(foxy|galactic|humble|iron)$")
  message(WARNING "basp_planner's nodes run on ROS 2 Jazzy and Kilted, not on $ENV{ROS_DISTRO}")
endif()

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs nav_msgs std_msgs)

# The interface generator has already claimed the Python package's name, so
# ament_python_install_package cannot be used. Installed after it, our __init__.py replaces its.
install(DIRECTORY basp_planner DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN __pycache__ EXCLUDE)

install(CODE "execute_process(COMMAND \"${Python3_EXECUTABLE}\" -m compileall -q
  \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}/${PROJECT_NAME}\")")

# With --symlink-install the installed file is a link, so the script itself needs the run bit.
function(install_executable name code destination)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/executables/${name}")
  file(WRITE "${script}" "#!${Python3_EXECUTABLE}\n${code}")
  file(CHMOD "${script}" PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION "${destination}")
endfunction()

function(install_ros_executable name module)
  install_executable(${name} "import signal

signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback for a Ctrl-C during the imports

from basp_planner.ros.entry import start

raise SystemExit(start('basp_planner.ros.${module}'))
" lib/${PROJECT_NAME})
endfunction()

install_ros_executable(planner_node planner.node)
install_ros_executable(roadmap_publisher publisher.node)
install_ros_executable(follower_node follower.node)
install_ros_executable(sim_node simulator.node)
install_ros_executable(vda5050_node vda5050.node)
install_ros_executable(fleet_node fleet.node)
install_ros_executable(demo demo.main)
install_executable(basp "from basp_planner.cli.main import main

raise SystemExit(main())
" bin)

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
