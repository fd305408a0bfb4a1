import itertools

from hypothesis import strategies as st


@st.composite
def chunked(draw, data):
    """The bytes, as TCP might deliver them."""
    cuts = sorted(draw(st.sets(st.integers(0, len(data))) | st.just(set(range(len(data))))))
    return [data[start:end] for start, end in itertools.pairwise([0, *cuts, len(data)]) if start < end]


@st.composite
def damaged(draw, originals):
    data = draw(originals)
    at = draw(st.integers(0, len(data)))
    return data[:at] + draw(st.binary(max_size=3)) + data[at + draw(st.integers(0, 3)) :]
