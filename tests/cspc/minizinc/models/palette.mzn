% Few colours, in order of first use.
include "globals.mzn";

array [1..5] of var 1..4: colour;
constraint nvalue(colour) = 3 /\ seq_precede_chain(colour);
constraint count(colour, 1) <= 2 /\ not all_equal(colour[1..2]);
