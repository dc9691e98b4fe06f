# The keys of format version 1 that go into VDA 5050 orders.
format: basp-roadmap
version: 1
nodes:
  - {id: gate, x: 0, y: 0, map_id: Halle Süd, allowed_deviation: 0.25, allowed_heading_deviation: 0}
  - id: rack
    x: 8.5
    y: 0
    map_id: Halle Süd
    actions:
      - type: scan
        parameters: {shelf: "12", code: 007, tries: 3, lit: true, area: {rows: [1, "2"]}}
edges:
  - id: in
    from: gate
    to: rack
    min_height: 0.1
    max_height: 2.25
    actions: [{type: blink, blocking: NONE}]
  - {id: out, from: rack, to: gate, alias: in}
