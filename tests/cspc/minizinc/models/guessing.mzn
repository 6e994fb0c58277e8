% A nondeterministic automaton.
include "globals.mzn";

array [1..5] of var 1..2: word;
constraint regular_nfa(word, 3, 2, [| {1}, {1, 2} | {3}, {3} | {}, {} |], 1, {3});
