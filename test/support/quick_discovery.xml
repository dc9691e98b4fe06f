<?xml version="1.0" encoding="UTF-8"?>
<!--
A Fast DDS profile for the tests. About half of all new processes discover an older one only at a
periodic announcement, which by default comes every 3 s. Nothing else differs from the defaults.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="quick_discovery" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <leaseAnnouncement>
            <sec>0</sec>
            <nanosec>400000000</nanosec>
          </leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
