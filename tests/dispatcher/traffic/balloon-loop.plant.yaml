# The plant of balloon-loop.yaml.
format: 1
name: A single line that ends in a turning loop
tracks:
  stem: {length: 3 km, speed: 80 km/h, from: open West, to: 1 tip}
  loop: {length: 2 km, speed: 40 km/h, from: 1 normal, to: 1 reverse}
sections:
  A: stem@0..1000
  B: stem@1000..2700
  S1: [stem@2700..3000, loop@0..300, loop@1700..2000]
  L1: loop@300..1000
  L2: loop@1000..1700
signals:
  21: {at: stem@1000 up}
  23: {at: stem@2700 up}
  31: {at: loop@1700 up}
  32: {at: loop@300 down}
  22: {at: stem@1000 down}
balises:
  P1: {at: stem@750 up}
  P2: {at: stem@2600 up}
  P3: {at: loop@1600 up}
