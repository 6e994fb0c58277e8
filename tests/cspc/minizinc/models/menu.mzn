% Tables of integers and of Booleans, one of them reified.
include "globals.mzn";

array [1..3] of var 1..3: course;
array [1..2] of var bool: extra;
constraint table(course, [| 1, 2, 3 | 2, 2, 1 | 3, 1, 1 | 3, 3, 2 |]);
constraint table(extra, [| true, false | false, true | true, true |]);
constraint extra[1] <-> table([course[1], course[2]], [| 1, 2 | 3, 1 |]);
