% The least and the greatest member of a set variable.
var set of 1..4: s;
constraint card(s) > 1 /\ max(s) - min(s) = 2;
