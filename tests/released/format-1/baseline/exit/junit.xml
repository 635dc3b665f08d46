<?xml version='1.0' encoding='utf-8'?>
<testsuites tests="2" failures="0" errors="0">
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
