# Something that a VDA 5050 vehicle does on a node or along an edge.
string type             # such as pick or drop
string blocking "HARD"  # NONE, SOFT, SINGLE or HARD
string parameters       # a JSON object, such as {"loadType": "EPAL"}, or empty
