<?xml version='1.0' encoding='utf-8'?>
<testsuites tests="4" failures="0" errors="0">
  <testsuite name="entry" time="0.104" tests="2" failures="0" errors="0">
    <properties>
      <property name="version" value="0.1.0" />
      <property name="seed" value="0" />
      <property name="trace_sha256" value="0186c178ca6bf9497e0a3914342cfcf828d3e14d47bc5f18ba0657228d34ca3e" />
      <property name="sha256.scenario" value="91c6cf76787873937691bb8a4814e6a09cb0e4a5ed7225b9204e99397c2e740b" />
      <property name="sha256.plant" value="abae7a806aaf4899a592fde980266c8d71bb70c40630cab35afb93a7e17299f6" />
    </properties>
    <testcase classname="entry" name="no hazard" />
    <testcase classname="entry" name="train 8421">
      <system-out>H to E2: clean.
left the plant</system-out>
    </testcase>
  </testsuite>
  <testsuite name="exit" time="0.084" tests="2" failures="0" errors="0">
    <properties>
      <property name="version" value="0.1.0" />
      <property name="seed" value="0" />
      <property name="trace_sha256" value="7caa17c5a3f6c0853f163e826e7a29f86919886c1f87e2e507134edd16251bdb" />
      <property name="sha256.scenario" value="2ecbeff6c1b6d56353a962e2ec78dd155b0b200298c4d6eb13de27f3cf14f814" />
      <property name="sha256.plant" value="abae7a806aaf4899a592fde980266c8d71bb70c40630cab35afb93a7e17299f6" />
    </properties>
    <testcase classname="exit" name="no hazard" />
    <testcase classname="exit" name="train 8422">
      <system-out>E2 to H: clean.
left the plant</system-out>
    </testcase>
  </testsuite>
</testsuites>
