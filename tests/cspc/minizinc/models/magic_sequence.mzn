% Each item counts its own position.
include "globals.mzn";

array [0..3] of var 0..4: s;
constraint global_cardinality(s, [i | i in 0..3], array1d(s));
