% The most valuable load.
include "globals.mzn";

array [1..4] of var 0..2: take;
var 0..15: weight;
var int: worth;
constraint knapsack([5, 4, 3, 7], [9, 6, 5, 13], take, weight, worth);
solve maximize worth;
