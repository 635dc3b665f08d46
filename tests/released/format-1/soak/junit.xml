<?xml version='1.0' encoding='utf-8'?>
<testsuites tests="3" failures="0" errors="0">
  <testsuite name="entry" time="0.883" tests="3" failures="0" errors="0">
    <properties>
      <property name="version" value="0.1.0" />
      <property name="first_seed" value="0" />
      <property name="digest" value="16b16f0533a76320a5f9e56439ba9a3010a8d8e3dca4688d6846dd27184f4fd3" />
      <property name="sha256.scenario" value="91c6cf76787873937691bb8a4814e6a09cb0e4a5ed7225b9204e99397c2e740b" />
      <property name="sha256.plant" value="abae7a806aaf4899a592fde980266c8d71bb70c40630cab35afb93a7e17299f6" />
      <property name="runs" value="12" />
    </properties>
    <testcase classname="entry" name="no hazard">
      <system-out>No hazard in 12 runs: at most 22.1 % of runs, with 95 % confidence.</system-out>
    </testcase>
    <testcase classname="entry" name="no service fails" />
    <testcase classname="entry" name="expectations" />
  </testsuite>
</testsuites>
