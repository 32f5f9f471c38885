"""Terms against Python's own integers."""

from hypothesis import given, settings
from hypothesis import strategies as st

from oracle_model.prove.checking import check

PARTS = st.recursive(
    st.sampled_from(["a", "b", "3", "-7", "0"]),
    lambda inner: st.tuples(
        st.sampled_from(
            [
                "({} + {})",
                "({} - {})",
                "({} * {})",
                "({} // (abs({}) + 1))",
                "min({}, {})",
                "({} % (abs({}) + 2))",
            ]
        ),
        inner,
        inner,
    ).map(lambda each: each[0].format(*each[1:])),
    max_leaves=5,
)


@settings(max_examples=120)
@given(PARTS, PARTS, st.sampled_from(["<", "<=", "==", "!="]))
def test_the_verdict_is_that_of_trying_every_value(left, right, relation):
    def holds(a, b):
        return eval(f"{left} {relation} {right}")

    found = check(
        lambda path: path.prove(holds(path.integer("a", -4, 3), path.integer("b", 0, 5))), 10**6
    )
    is_true = all(holds(a, b) for a in range(-4, 4) for b in range(6))
    assert found.status == ("proved" if is_true else "refuted")
    if not is_true:
        assert not holds(*(found.witnesses[0].values[name] for name in "ab"))
