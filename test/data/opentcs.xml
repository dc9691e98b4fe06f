<?xml version="1.0" encoding="UTF-8"?>
<model version="6.0.0" name="hall">
  <point name="001" positionX="0" positionY="0" vehicleOrientationAngle="NaN"/>
  <point name="Tür" positionX="10500" positionY="0" vehicleOrientationAngle="NaN"/>
  <point name="003" positionX="15500" positionY="5000" vehicleOrientationAngle="NaN"/>
  <path name="aisle" sourcePoint="001" destinationPoint="Tür" length="10500" maxVelocity="800" maxReverseVelocity="300" locked="false">
    <pathLayout connectionType="ELBOW"/>
  </path>
  <path name="bend" sourcePoint="Tür" destinationPoint="003" length="10000" maxVelocity="1000" maxReverseVelocity="0" locked="false">
    <pathLayout connectionType="POLYPATH">
      <controlPoint x="210" y="-100"/>
    </pathLayout>
  </path>
  <path name="back" sourcePoint="003" destinationPoint="001" length="1" maxVelocity="1000" maxReverseVelocity="0" locked="true">
    <pathLayout connectionType="BEZIER">
      <controlPoint x="200" y="-200"/>
      <controlPoint x="0" y="-200"/>
    </pathLayout>
  </path>
  <location name="press" positionX="99000" positionY="99000">
    <link point="003"/>
  </location>
  <visualLayout name="v" scaleX="50.0" scaleY="50.0"/>
</model>
