"""Random models with equations between two variables."""

from hypothesis import strategies as st

from cspc.compiler.ir import Constraint, Domain, Model
from cspc.compiler.ir.expr import add, div, eq, le, mul, ne

_NAMES = st.sampled_from("wxyz")
_SMALL = st.integers(-2, 2)
_DOMAINS = st.builds(
    lambda low, step, holes: Domain.range(low, low + 4 * step, step) - Domain.of(holes),
    st.integers(-5, 1),
    st.integers(1, 2),
    st.sets(_SMALL, max_size=2),
)
_EQUATIONS = st.builds(
    lambda a, x, b, y, c: eq(mul(a, x), add(mul(b, y), c)),
    st.sampled_from([1, 1, -1, 2]),
    _NAMES,
    _SMALL,
    _NAMES,
    _SMALL,
)
_OTHERS = st.builds(le, _NAMES, _NAMES) | st.builds(ne, st.builds(div, _NAMES, _NAMES), _SMALL)

affine_models = st.builds(
    lambda domains, equations, others, helpers: Model(
        dict(zip("wxyz", domains)), tuple(map(Constraint, equations + others)), helpers=helpers
    ),
    st.lists(_DOMAINS, min_size=4, max_size=4),
    st.lists(_EQUATIONS, min_size=1, max_size=3),
    st.lists(_OTHERS, max_size=1),
    st.frozensets(_NAMES, max_size=3),
)
