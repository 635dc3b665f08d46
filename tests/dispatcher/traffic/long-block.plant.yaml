# The plant of long-block.yaml.
format: 1
name: One block of 40 km in E2
tracks:
  line: {length: 42 km, speed: 160 km/h, from: open West, to: open East}
sections:
  A: line@0..1000
  B: line@1000..41000
  C: line@41000..42000
signals:
  21: {at: line@1000 up}
  31: {at: line@41000 up}
balises:
  P1: {at: line@250 up}
  P2: {at: line@900 up}
  P3: {at: line@10000 up}
  P4: {at: line@20000 up}
  P5: {at: line@30000 up}
  P6: {at: line@40900 up}
