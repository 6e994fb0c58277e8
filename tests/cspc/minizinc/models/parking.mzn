% Cars take different bays, or stay away.
include "globals.mzn";

array [1..4] of var 0..3: bay;
var bool: full;
constraint alldifferent_except_0(bay) /\ bay[1] > bay[2];
constraint full <-> among(bay, 1..3) = 3;
constraint alldifferent_except([bay[1] + 1, bay[3], bay[4]], {0, 2});
