# A small hall for fleets: four aisles between two cross lanes, with bays below and docks at the sides.
format: basp-roadmap
version: 1
nodes:
  - {id: s0, x: 0, y: 0}
  - {id: s5, x: 5, y: 0}
  - {id: s10, x: 10, y: 0}
  - {id: s15, x: 15, y: 0}
  - {id: s20, x: 20, y: 0}
  - {id: s25, x: 25, y: 0}
  - {id: s30, x: 30, y: 0}
  - {id: a1, x: 0, y: 6}
  - {id: a2, x: 0, y: 12}
  - {id: n0, x: 0, y: 18}
  - {id: b1, x: 10, y: 6}
  - {id: b2, x: 10, y: 12}
  - {id: n10, x: 10, y: 18}
  - {id: c1, x: 20, y: 6}
  - {id: c2, x: 20, y: 12}
  - {id: n20, x: 20, y: 18}
  - {id: d1, x: 30, y: 6}
  - {id: d2, x: 30, y: 12}
  - {id: n30, x: 30, y: 18}
  - {id: bay1, x: 5, y: -3}
  - {id: bay2, x: 10, y: -3}
  - {id: bay3, x: 15, y: -3}
  - {id: bay4, x: 20, y: -3}
  - {id: bay5, x: 25, y: -3}
  - {id: in1, x: -4, y: 6}
  - {id: in2, x: -4, y: 12}
  - {id: out, x: 34, y: 12}
edges:
  - {id: s0-s5, from: s0, to: s5, two_way: true}
  - {id: s5-s10, from: s5, to: s10, two_way: true}
  - {id: s10-s15, from: s10, to: s15, two_way: true}
  - {id: s15-s20, from: s15, to: s20, two_way: true}
  - {id: s20-s25, from: s20, to: s25, two_way: true}
  - {id: s25-s30, from: s25, to: s30, two_way: true}
  - {id: s0-a1, from: s0, to: a1, two_way: true}
  - {id: a1-a2, from: a1, to: a2, two_way: true}
  - {id: a2-n0, from: a2, to: n0, two_way: true}
  - {id: s10-b1, from: s10, to: b1, two_way: true}
  - {id: b1-b2, from: b1, to: b2, two_way: true}
  - {id: b2-n10, from: b2, to: n10, two_way: true}
  - {id: n0-n10, from: n0, to: n10, two_way: true}
  - {id: s20-c1, from: s20, to: c1, two_way: true}
  - {id: c1-c2, from: c1, to: c2, two_way: true}
  - {id: c2-n20, from: c2, to: n20, two_way: true}
  - {id: n10-n20, from: n10, to: n20, two_way: true}
  - {id: s30-d1, from: s30, to: d1, two_way: true}
  - {id: d1-d2, from: d1, to: d2, two_way: true}
  - {id: d2-n30, from: d2, to: n30, two_way: true}
  - {id: n20-n30, from: n20, to: n30, two_way: true}
  - {id: s5-bay1, from: s5, to: bay1, two_way: true}
  - {id: s10-bay2, from: s10, to: bay2, two_way: true}
  - {id: s15-bay3, from: s15, to: bay3, two_way: true}
  - {id: s20-bay4, from: s20, to: bay4, two_way: true}
  - {id: s25-bay5, from: s25, to: bay5, two_way: true}
  - {id: a1-in1, from: a1, to: in1, two_way: true}
  - {id: a2-in2, from: a2, to: in2, two_way: true}
  - {id: d2-out, from: d2, to: out, two_way: true}
stations:
  goods_in: [in1, in2]
