% Two lists with different index sets that mirror each other.
include "globals.mzn";

array [0..3] of var 5..8: desk;
array [5..8] of var 0..3: clerk;
constraint inverse(desk, clerk) /\ desk[0] != 5;
