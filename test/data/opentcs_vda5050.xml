<?xml version="1.0" encoding="UTF-8"?>
<model version="7.0.0" name="yard">
  <point name="gate" positionX="0" positionY="0">
    <maxVehicleBoundingBox length="1000" width="1000" height="1000"/>
    <property name="vda5050:mapId" value="Halle Süd"/>
    <property name="vda5050:deviationXY" value="0.25"/>
  </point>
  <point name="door" positionX="6000" positionY="0">
    <property name="vda5050:action.b" value="open"/>
    <property name="vda5050:action.b.blockingType" value="HARD"/>
    <property name="vda5050:action.b.parameter.code" value="007"/>
    <property name="vda5050:action.b.parameter.width" value="float:1.5"/>
    <property name="vda5050:action.b.parameter.tries" value="integer:3"/>
    <property name="vda5050:action.b.parameter.wait" value="boolean:true"/>
    <property name="vda5050:action.b.parameter.note" value="string:float:2"/>
    <property name="vda5050:action.a" value="ring"/>
    <property name="vda5050:action.a.tags" value="noisy | day"/>
  </point>
  <point name="rack" positionX="14000" positionY="0"/>
  <path name="in" sourcePoint="gate" destinationPoint="door" length="7000" maxVelocity="1000" maxReverseVelocity="400">
    <property name="vda5050:action.1" value="blink"/>
    <property name="vda5050:rotationAllowed.forward" value="true"/>
    <property name="vda5050:rotationAllowed.reverse" value="false"/>
  </path>
  <path name="on" sourcePoint="door" destinationPoint="rack" length="1" maxVelocity="1000" maxReverseVelocity="0"/>
  <vehicle name="tug" maxVelocity="1000" maxReverseVelocity="1000">
    <property name="vda5050:mapId" value="yard"/>
    <property name="vda5050:deviationXY" value="0.5"/>
    <property name="vda5050:deviationTheta" value="90"/>
  </vehicle>
  <vehicle name="simulated" maxVelocity="1000" maxReverseVelocity="1000"/>
</model>
