% More pigeons than holes.
include "globals.mzn";

array [1..5] of var 1..4: hole;
constraint all_different(hole);
