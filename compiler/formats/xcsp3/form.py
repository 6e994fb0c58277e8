"""How one kind of constraint is written."""

from collections.abc import Callable
from typing import NamedTuple

from cspc.compiler.formats.xcsp3.document import Element
from cspc.compiler.formats.xcsp3.scope import Scope
from cspc.compiler.ir import Expr


class Form(NamedTuple):
    """`parts` lists the elements and attributes that `build` understands; any other is refused.

    In `list list@startIndex @rank`, the constraint has an attribute `rank`, and its `<list>` one of its
    own. The first part may be written bare, as in `<allDifferent> x y </allDifferent>`.
    """

    build: Callable[[Element, Scope], Expr]
    parts: str
