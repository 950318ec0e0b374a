import pytest

from tests.delivery.board import Board


@pytest.fixture
def board(tmp_path):
    with Board(tmp_path) as board:
        board("import fuzz")
        yield board


def test_packets_survive_any_splitting_and_oversized_ones_are_skipped(board):
    assert board("fuzz.split_streams(100)") == 100


def test_a_garbled_stream_can_only_end_the_session(board):
    assert 1000 < board("fuzz.broken_sessions(4000)") < 4000


def test_a_packet_that_claims_256_megabytes_takes_no_memory(board):
    board(r"parser = fuzz.Parser(); parser.feed(b'\x30\xff\xff\xff\x7f')")
    assert board("any(parser.feed(bytes(512)) for _ in range(8000))") is False  # 4 heaps' worth
