import pytest

from spiralwatch.alarms.kinds.spiral.calm import Calm
from spiralwatch.reading import Reading


def minute(number, **changed):
    wobble = 1 + number % 7 / 1000
    values = {"rpm": 5, "current_ms": 0.52, "head_m": 6, "head_min_m": 5.5, "head_max_m": 6.5}
    steady = {name: value * wobble for name, value in values.items()} | {"level_m": 2}
    return Reading(number, 60 * number, **steady | changed)


@pytest.fixture
def calm():
    calm = Calm()
    assert [calm.weigh(minute(number), 60) for number in range(60)] == [60] * 60
    return calm


def test_one_steady_reading_in_five_stands_for_them_all(calm):
    assert [calm.weigh(minute(number), 60) for number in range(60, 70)] == [0, 0, 0, 0, 300] * 2


@pytest.mark.parametrize(
    "changed",
    [
        *({name: None} for name in ("rpm", "current_ms", "head_m", "head_min_m", "level_m")),
        *({"rpm": 4.3}, {"current_ms": 0.65}, {"head_m": 5.4}, {"head_max_m": 5.6}),
        *({"level_m": 2.2}, {"outlet_lph": 120}),
    ],
)
def test_a_reading_that_differs_is_judged_at_once_for_its_own_minute(calm, changed):
    assert [calm.weigh(minute(60), 60), calm.weigh(minute(61, **changed), 60)] == [0, 60]


def test_every_reading_is_judged_once_a_sensor_repeats_itself(calm):
    judged = [calm.weigh(minute(number, head_m=6.01), 60) for number in range(60, 80)]
    assert judged[10:] == [60] * 10


def test_every_reading_is_judged_for_an_hour_after_a_sign(calm):
    calm.alert()
    assert [calm.weigh(minute(number), 60) for number in range(60, 121)] == [60] * 60 + [0]
