% Globals over no variables, or over one.
include "globals.mzn";
array [1..0] of var 1..2: none;
array [1..0] of var bool: no_flags;
var 1..3: y;
var bool: flag;
constraint table(none, array2d(1..1, 1..0, [])) /\ table(no_flags, array2d(1..2, 1..0, []));
constraint all_different(none) /\ increasing(none) /\ lex_lesseq(none, none) /\ inverse(none, none);
constraint disjunctive([y], [1]) /\ disjunctive_strict([y], [0]) /\ diffn([y], [y], [1], [1]);
constraint alldifferent_except(none, {1}) /\ cumulative([y], [2], [1], 1);
constraint flag <-> table([y], array2d(1..1, 1..1, [2]));
