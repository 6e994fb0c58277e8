% Set variables and their operations.
include "globals.mzn";

var set of 1..4: a;
var set of 2..5: b;
var 1..5: chair;
constraint card(a intersect b) = 1 /\ (a symdiff b) subset {1, 3, 4, 5} /\ chair in a diff b;
constraint {2, 3} subset a union b /\ (a != {1, 2} -> 5 in b);
