import itertools
import re

import hypothesis.strategies as st
from hypothesis import given, settings

import hivsim
from hivsim.report.html.diagram import PAGE_WIDTH, flow_diagram
from hivsim.report.html.layers import ranks


def diagram_of(count, ends, rate="k", **more):
    """States x0, x1, ...; None is the outside."""
    flows = [
        {"rate": rate}
        | {key: f"x{end}" for key, end in zip(("from", "to"), pair, strict=True) if end is not None}
        for pair in ends
    ]
    model = {"states": {f"x{k}": 1 for k in range(count)}, "parameters": {"k": 1}, "flows": flows, **more}
    return flow_diagram(hivsim.load(model).model)


def touches(item, point):
    x, y = point
    return -0.1 <= x - item.x <= item.width + 0.1 and -0.1 <= y - item.y <= item.height + 0.1


def drawn_ends(diagram):
    """The box at the tail and at the head of each arrow."""
    boxes = [item for item in diagram.labels if item.kind != "rate"]
    for path in diagram.arrows:
        points = [tuple(map(float, pair)) for pair in re.findall(r"(-?[\d.]+),(-?[\d.]+)", path)]
        yield tuple(
            next((int(box.hint[1:]) for box in boxes if touches(box, point)), None)
            for point in (points[0], points[-1])
        )


END = st.none() | st.integers(0, 11)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(END, END).filter(lambda e: e[0] != e[1]), min_size=1, max_size=30, unique=True))
def test_every_flow_is_one_arrow_and_no_label_overlaps(ends):
    diagram = diagram_of(12, ends)
    assert sorted(drawn_ends(diagram), key=str) == sorted(ends, key=str)
    corners = [(i.x, i.y, i.x + i.width, i.y + i.height) for i in diagram.labels]
    for left, top, right, bottom in corners:
        assert left >= 0 and top >= 0 and right <= diagram.width and bottom <= diagram.height
    for a, b in itertools.combinations(corners, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_ranks_follow_the_flows_and_a_cycle_closes_backwards():
    assert ranks(3, [(0, 2), (2, 1)]) == [0, 2, 1]
    assert ranks(3, [(2, 0), (0, 1), (1, 2)]) == [0, 1, 2]


def test_a_short_chain_lies_flat_and_a_long_one_stands():
    short, long = (diagram_of(count, itertools.pairwise(range(count))) for count in (3, 50))
    assert short.width > short.height
    assert long.width < PAGE_WIDTH < long.height


def test_parallel_flows_share_an_arrow_with_their_sum():
    diagram = diagram_of(2, [(0, 1), (0, 1)])
    assert [item.hint for item in diagram.labels if item.kind == "rate"] == ["2*k"]


def test_a_long_rate_moves_to_the_legend():
    diagram = diagram_of(2, [(0, 1)], rate=" + ".join(f"x0^{power}" for power in range(1, 12)))
    assert len(diagram.legend) == 1 and "<mn>11</mn>" in diagram.legend[0]


def test_states_without_flows_are_named():
    assert diagram_of(3, [(0, 1)], equations={"x2": "-x2"}).omitted == ["x2"]


def test_no_diagram_without_flows_or_for_a_tangle():
    assert flow_diagram(hivsim.load("sharma").model) is None
    assert diagram_of(25, itertools.combinations(range(25), 2)) is None
