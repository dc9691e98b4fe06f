<!-- A 70 kg differential-drive base: two driven wheels, and a sprung skid at each end for a caster. -->
<mujoco model="base">
  <compiler angle="radian"/>
  <option timestep="0.004" integrator="implicitfast" cone="elliptic"/>
  <default>
    <geom contype="0" conaffinity="0"/>
    <default class="wheel">
      <joint type="hinge" axis="0 1 0" armature="0.01" damping="0.02"/>
      <geom type="ellipsoid" size="0.1 0.03 0.1" mass="3" contype="1" friction="0.8"/>
    </default>
    <default class="caster">
      <joint type="slide" axis="0 0 1" stiffness="60000" damping="1500" springref="-0.001"/>
      <geom type="sphere" size="0.04" mass="2" contype="1" friction="0.015"/>
    </default>
  </default>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" conaffinity="1" friction="0.001"/>
    <body name="chassis" pos="0 0 0.1">
      <freejoint/>
      <geom type="box" size="0.4 0.22 0.06" pos="0 0 0.04" mass="60"/>
      <geom name="load" type="box" size="0.3 0.2 0.15" pos="0.04 0.02 0.25" mass="0"/>
      <body pos="0 0.25 0" childclass="wheel"><joint name="left"/><geom/></body>
      <body pos="0 -0.25 0" childclass="wheel"><joint name="right"/><geom/></body>
      <body pos="0.34 0 -0.06" childclass="caster"><joint/><geom/></body>
      <body pos="-0.34 0 -0.06" childclass="caster"><joint/><geom/></body>
    </body>
  </worldbody>
  <actuator>
    <velocity joint="left" kv="8" forcerange="-25 25"/>
    <velocity joint="right" kv="8" forcerange="-25 25"/>
  </actuator>
</mujoco>
