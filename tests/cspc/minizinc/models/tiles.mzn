% Rectangles in a tray.
include "globals.mzn";

array [1..3] of var 0..2: x;
array [1..3] of var 0..1: y;
var -1..1: w;
constraint diffn(x, y, [2, 1, 1], [1, 2, 1]);
constraint diffn([x[1], x[2]], [y[1], y[2]], [w, 1], [2, 2]) /\ x[3] = 0;
