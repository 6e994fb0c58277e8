% Lexicographic orders, of lists of unequal length too.
include "globals.mzn";

array [1..3] of var 0..1: a;
array [1..2] of var 0..2: b;
array [1..2, 1..2] of var bool: m;
constraint lex_lesseq(a, b) /\ lex_less(b, [2, 0, 0]);
constraint lex_less(row(m, 1), row(m, 2)) /\ lex_lesseq(col(m, 1), col(m, 2));
