# The plant of long-stand.yaml.
format: 1
name: Two blocks in E2
tracks:
  line: {length: 5 km, speed: 100 km/h, from: open West, to: open East}
sections:
  A: line@0..1500
  B: line@1500..3500
  C: line@3500..5000
signals:
  21: {at: line@1500 up}
  32: {at: line@1500 down}
  31: {at: line@3500 up}
balises:
  P1: {at: line@950 up}
  P2: {at: line@1400 up}
  P3: {at: line@3400 up}
