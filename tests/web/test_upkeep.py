"""Bucket tests, and settings and firmware on their way, on a pump's page and in the API."""

from spiralwatch.remote.offers import Offer, OfferLog
from spiralwatch.storage.bucket_tests import BucketLog, BucketTest
from tests.web.rig import NOON, Rig


def test_falling_bucket_tests_are_shown_with_what_to_inspect(journal):
    rig = Rig(journal)
    assert 'id="buckets"' not in rig.get("/pumps/ondas").text
    for days_ago, litres in ((60, 4.5), (1, 3.6)):
        test = BucketTest(NOON - 86_400 * days_ago, "turns", 10, [litres] * 3, {"head_m": 5.6})
        BucketLog(journal).add("ondas", test)
    card = rig.part("buckets")
    assert "20 % less water than it did. Inspect the rotary joint." in card
    assert "3.60 L in 10 turns" in card
    assert rig.get("/api/pumps/ondas").json["bucket_tests"]["loss_percent"] == 20


def test_firmware_that_the_board_undid_is_shown_with_its_reason_as_text(journal):
    rig = Rig(journal)
    OfferLog(journal).save("ondas", "firmware", Offer("new", 3, signed=True), False)
    answer = {"firmware_serial": 3, "firmware_state": "rolled_back", "firmware_reason": "<b>crash"}
    rig.status(report=answer)
    assert "undone by the board" in rig.part("board") and "&lt;b&gt;crash" in rig.part("board")
    assert rig.get("/api/pumps/ondas").json["offers"]["firmware"]["state"] == "rolled_back"
