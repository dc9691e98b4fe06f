<!-- A 600 kg forklift. Its origin is the middle of the fixed axle, under the forks, which trail.
     One wheel, 1.2 m ahead, is steered and driven. The two others roll freely. -->
<mujoco model="tricycle">
  <compiler angle="radian"/>
  <option timestep="0.004" integrator="implicitfast" cone="elliptic" impratio="10"/>
  <default>
    <geom contype="0" conaffinity="0"/>
    <default class="wheel">
      <joint type="hinge" axis="0 1 0" armature="0.05" damping="0.1"/>
      <geom type="ellipsoid" size="0.125 0.05 0.125" mass="10" contype="1" friction="0.7 0.01" condim="4"/>
    </default>
  </default>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" conaffinity="1" friction="0.001 0.001"/>
    <body name="chassis" pos="0 0 0.125">
      <freejoint/>
      <geom type="box" size="0.45 0.4 0.3" pos="0.85 0 0.35" mass="550"/>
      <geom name="load" type="box" size="0.6 0.4 0.4" pos="-0.1 0.04 0.55" mass="0"/>
      <body pos="0 0.4 0" childclass="wheel"><joint/><geom/></body>
      <body pos="0 -0.4 0" childclass="wheel"><joint/><geom/></body>
      <body name="steering_head" pos="1.2 0 0">
        <joint name="steering" type="hinge" axis="0 0 1" armature="2" damping="10"/>
        <geom type="cylinder" size="0.1 0.03" pos="0 0 0.17" mass="20"/>
        <body childclass="wheel"><joint name="traction" armature="1"/><geom/></body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <position joint="steering" kp="8000" kv="600" forcerange="-400 400"/>
    <velocity joint="traction" kv="200" forcerange="-300 300"/>
  </actuator>
</mujoco>
