# The shape of an edge. Each type reads only its own fields.
string type "line"     # line, arcs, polyline, bezier, nurbs, dubins or quintic

float64 start_heading  # arcs [rad]
float64[] lengths      # arcs [m]
float64[] curvatures   # arcs [1/m], positive to the left

float64[] x            # polyline, bezier and nurbs: the points [m], both ends included
float64[] y
int32 degree 3         # nurbs
float64[] knots        # nurbs; empty for clamped and uniform
float64[] weights      # nurbs; empty for all 1

float64 radius         # dubins [m]
bool flip_start        # dubins and quintic: use the opposite of the node's heading
bool flip_end
