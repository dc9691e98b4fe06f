"""Read and write roadmap, vehicle, scenario and map files.

`load.load_roadmap` takes a roadmap through these steps:

1. `files` decodes its bytes to text.
2. `documents` parses the text into a *document*: plain mappings, lists and scalars, or an XML tree.
3. The *reader* that recognises the document fills a `reading.RoadmapDraft`. A reader is a module:
   `native`, `nav2`, `lif`, `opentcs`, `rmf_nav` or `rmf_building`. It takes values out of the
   document with `fields`, and its helper modules share its prefix.
4. The draft becomes a `Roadmap`, which checks itself.

`occupancy_grid` reads a map_server map, with `map_image`.

Throughout, `where` is what an error calls the element that is being read, such as "edge 'e7'".
A *finding* is a warning about something in a file that the planner cannot honour.
"""
