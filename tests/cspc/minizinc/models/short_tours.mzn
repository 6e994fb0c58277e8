% Round trips that may leave towns out.
include "globals.mzn";

array [2..5] of var 2..5: next;
constraint subcircuit(next);
