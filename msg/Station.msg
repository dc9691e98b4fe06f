# A named set of goal nodes.
string id
string[] nodes
