% Place n queens, one in each column, so that none attacks another.
include "all_different.mzn";

int: n;
array [1..n] of var 1..n: row;

constraint all_different(row);
constraint all_different([row[i] + i | i in 1..n]);
constraint all_different([row[i] - i | i in 1..n]);
