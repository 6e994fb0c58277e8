% Enumerations and optional values.
include "globals.mzn";

enum Guest = {Ann, Bo, Cy};
array [1..2] of var Guest: seat;
var opt 1..2: wine;
constraint seat[1] < seat[2] /\ (occurs(wine) -> seat[2] = Cy);
