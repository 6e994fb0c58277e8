% No three working days in a row.
include "globals.mzn";

array [1..6] of var 1..2: day;
constraint regular(day, 3, 2, [| 1, 2 | 1, 3 | 1, 0 |], 1, {1, 2});
constraint regular([d + 3 | d in day], 2, 4..5, array2d(1..2, 4..5, [1, 2, 2, 1]), 1, {2});
