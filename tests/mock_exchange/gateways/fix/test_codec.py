from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mock_exchange.gateways.fix import codec
from mock_exchange.gateways.fix.codec import Framer, Garbled, Message
from mock_exchange.gateways.session.link import Unreadable
from tests.support.peers import frame
from tests.support.strategies import chunked, damaged

HEARTBEAT = frame("FIX.4.4", "35=0|34=2|")
LIMIT = 1_024


def messages_in(chunks):
    framer, found = Framer(LIMIT), []
    try:
        for chunk in chunks:
            found += (message for message in framer.feed(chunk) if not isinstance(message, Garbled))
    except Unreadable:
        found.append("too large")
    return found


values = st.binary(max_size=30).map(lambda data: data.decode("latin-1").replace("\x01", "").replace("|", ""))
good = st.builds(lambda text: frame("FIX.4.2", f"35=D|58={text}|"), values)


@given(st.data(), st.lists(good, max_size=6))
def test_any_split_of_good_messages_gives_those_messages(data, messages):
    assert messages_in(data.draw(chunked(b"".join(messages)))) == messages


@given(
    st.data(),
    st.lists(good | damaged(good) | st.binary() | st.sampled_from([b"8=FI", b"8=FIX.4.4\x019=99999\x01"])),
)
def test_any_bytes_in_any_chunks_give_the_same_messages_or_a_clean_error(data, pieces):
    stream = b"".join(pieces)
    found = messages_in(data.draw(chunked(stream)))
    assert found == messages_in([stream])
    for message in found:
        assert message == "too large" or int(message[-4:-1]) == sum(message[:-7]) % 256


@given(st.binary(max_size=2_000) | st.just(b"\xff" * 1_000))
def test_the_checksum_is_the_sum_of_the_bytes(data):
    assert codec.checksum(data) == sum(data) % 256


@pytest.mark.parametrize(
    ("bad", "why"),
    [
        (HEARTBEAT[:-4] + b"000\x01", "CheckSum (10) should be"),
        (HEARTBEAT.replace(b"9=10", b"9=9"), "BodyLength"),
        (HEARTBEAT.replace(b"9=10", b"9=25"), "BodyLength"),
        (frame("FIX.4.4", "34=2|35=0|"), "not the third field"),
        (b"GET / HTTP/1.1\r\n", "does not start with 8=FIX"),
    ],
)
def test_a_garbled_message_is_named_and_the_next_is_found(bad, why):
    garbled, after = Framer(LIMIT).feed(bad + HEARTBEAT)
    assert why in garbled.why
    assert after == HEARTBEAT


def test_a_message_over_the_limit_is_refused_from_its_length_alone():
    with pytest.raises(Unreadable, match="over the limit of 1,024"):
        list(Framer(LIMIT).feed(b"8=FIX.4.4\x019=5000\x01"))


@given(st.binary(max_size=40).filter(lambda data: b"|" not in data) | st.just(b"\x0111=x\x0110=000"))
def test_raw_data_may_hold_any_byte(raw):
    text = raw.decode("latin-1")
    (message,) = Framer(LIMIT).feed(frame("FIX.4.4", f"35=D|11=real|354={len(raw)}|355={text}|58=a=b|"))
    fields = Message(message).fields
    assert (fields["355"], fields["11"], fields["58"]) == (text, "real", "a=b")


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["11", "58", "", "x", "1=1"]), st.text('a=",:\\{}\x00\x7f\xe9', max_size=4)
        ),
        max_size=4,
    )
)
def test_the_quick_way_of_reading_fields_agrees_with_the_careful_one(fields):
    data = frame("FIX.4.4", "35=D|" + "".join(f"{tag}{'=' * bool(value)}{value}|" for tag, value in fields))
    recent, careful = deque(), Message(data)
    for _ in range(codec._SIGHTINGS_TO_COMPILE):
        Message(frame("FIX.4.4", "35=D|11=a|58=b|"), recent)
        Message(data, recent)
    quick = Message(data, recent)
    assert recent
    assert (quick.tags, list(quick.values), quick.fields) == (careful.tags, careful.values, careful.fields)


@pytest.mark.parametrize(
    ("text", "after_epoch"),
    [
        ("19700101-00:00:01", 10**9),
        ("19700101-00:00:01.5", 15 * 10**8),
        ("19700101-00:00:00.000000001999", 1),
        ("19700101-00:00:60", 60 * 10**9),
        *(
            (bad, None)
            for bad in ("19700230-00:00:00", "19700101-24:00:00", "19700101-00:00:00.", "19700101", "")
        ),
    ],
)
def test_timestamps(text, after_epoch):
    assert codec.read_timestamp(text) == after_epoch
