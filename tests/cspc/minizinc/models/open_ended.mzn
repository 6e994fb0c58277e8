% No variable has a declared range, but the constraints imply one for each.
var int: x;
var int: y;
var int: z;
constraint x * y = 6 /\ (z = x \/ z = 10 - y);
