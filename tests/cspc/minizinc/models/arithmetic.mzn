% Division, remainders and powers, with negative operands.
include "globals.mzn";

var -4..4: x;
var -2..3: y;
var 0..3: e;
constraint x div y + x mod y >= 1 \/ y = 0;
constraint pow(y, 3) <= abs(x) * e /\ min(x, y) != max(y, e) - 2;
