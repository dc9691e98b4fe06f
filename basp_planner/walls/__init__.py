"""The wall check: where a vehicle's body touches an occupancy grid, anywhere that it can drive.

| Module | Job |
|---|---|
| `contacts` | The entry: `find_contacts` checks one load profile, and names the places |
| `wall_map` | Ties a map to one level of the roadmap, and refuses one that misses it |
| `profiles` | Builds the graph of each load profile |
| `motions` | Lists what the vehicle can drive on a graph, as short pieces of motion |
| `narrow_roundings` | Adds the roundings that the graph lacks, and that a request may get |
| `sweep` | Finds which of those pieces touch a region, with no gaps between samples |
| `regions` | Tests many rectangles or discs at once against some of a map's cells |

`formats/occupancy_grid.py` reads the map. Points are complex numbers x + iy.
"""
