cmake_minimum_required(VERSION 3.20)
project(basp_planner)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES geometry_msgs nav_msgs std_msgs)

# The interface generator has already claimed the Python package's name, so
# ament_python_install_package cannot be used. Installed after it, our __init__.py replaces its.
install(DIRECTORY basp_planner DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN __pycache__ EXCLUDE)

install(CODE "execute_process(COMMAND \"${Python3_EXECUTABLE}\" -m compileall -q
  \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${PYTHON_INSTALL_DIR}/${PROJECT_NAME}\")")

function(install_executable name module destination)
  set(script "${CMAKE_CURRENT_BINARY_DIR}/executables/${name}")
  file(WRITE "${script}"
    "#!${Python3_EXECUTABLE}\nfrom basp_planner.${module} import main\n\nraise SystemExit(main())\n")
  install(PROGRAMS "${script}" DESTINATION "${destination}")
endfunction()

install_executable(planner_node ros.planner.node lib/${PROJECT_NAME})
install_executable(roadmap_publisher ros.publisher.node lib/${PROJECT_NAME})
install_executable(follower_node ros.follower.node lib/${PROJECT_NAME})
install_executable(sim_node ros.simulator.node lib/${PROJECT_NAME})
install_executable(vda5050_node ros.vda5050.node lib/${PROJECT_NAME})
install_executable(demo ros.demo.main lib/${PROJECT_NAME})
install_executable(basp cli.main bin)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
