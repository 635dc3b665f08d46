# The plant of turn-in-dead-end.yaml.
format: 1
name: A single line to a buffer stop
tracks:
  west: {length: 2 km, speed: 80 km/h, from: open West, to: 1 normal}
  back: {length: 2 km, speed: 80 km/h, from: open Depot, to: 1 reverse}
  spur: {length: 3 km, speed: 80 km/h, from: 1 tip, to: buffer End}
sections:
  W: west@0..1700
  K: back@0..1700
  S1: [west@1700..2000, back@1700..2000, spur@0..300]
  L: spur@300..2300
  T: spur@2300..3000
signals:
  21: {at: west@1700 up}
  23: {at: back@1700 up}
  31: {at: spur@2300 up}
  32: {at: spur@2300 down}
  22: {at: spur@300 down}
balises:
  P1: {at: west@950 up}
  P2: {at: west@1600 up}
  P3: {at: spur@400 up}
  P4: {at: spur@2200 up}
  P5: {at: spur@2700 up}
