% The shortest round trip.
include "globals.mzn";

array [0..4, 0..4] of int: km = array2d(0..4, 0..4, [(7 * i + 3 * j * j) mod 11 + 1 | i, j in 0..4]);
array [0..4] of var 0..4: next;
constraint circuit(next);
solve minimize sum (i in 0..4) (km[i, next[i]]);
