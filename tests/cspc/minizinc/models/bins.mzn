% Balance the loads.
include "globals.mzn";

array [1..6] of var 1..3: bin;
array [1..3] of var 0..30: load;
constraint bin_packing_load(load, bin, [7, 5, 4, 4, 3, 2]) /\ value_precede(1, 2, bin);
solve minimize max(load) - min(load);
