"""The transfers that are kept for a report."""

from bridge.features.monitors.ddc import wire
from bridge.writer.trace import Trace


def test_retries_are_counted_and_push_nothing_out():
    trace = Trace("desk")
    trace.explain = wire.in_words
    trace.add("bus", 0x37, "transmit", (bytes.fromhex("51 84 03 10 00 1e b6"),), None, 0)
    for _ in range(200):
        trace.add("bus", 0x37, "transmit", (bytes.fromhex("51 82 01 10 ac"),), None, 0)
        trace.add("bus", 0x37, "receive", (11,), bytes.fromhex("6e 80 be"), 0)
    endings = [str(transfer).partition(" ms ")[2] for transfer in trace.transfers()]
    assert endings == ["(Set 30)", "(Get), 200 times", "(null reply), 200 times"]


def test_a_poll_of_many_registers_is_counted_too():
    trace = Trace("panel")
    trace.add("bus", 0x2C, "write", (0x00, 0x80), None, 0)
    for _ in range(100):
        for register in range(18):  # as many as an LP8556's poll reads
            trace.add("bus", 0x2C, "read", (register,), 0, 0)
    kept = [(transfer.call, transfer.repeats) for transfer in trace.transfers()]
    assert kept == [("write", 1), *[("read", 100)] * 18]
