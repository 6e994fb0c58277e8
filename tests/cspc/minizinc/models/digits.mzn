% An automaton whose letters do not start at 1: an even number of ones, and no two.
include "globals.mzn";
array [1..4] of var 0..2: x;
constraint regular(x, 2, 0..2, array2d(1..2, 0..2, [1, 2, 0, 2, 1, 0]), 1, {1});
