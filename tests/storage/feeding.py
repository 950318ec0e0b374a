"""Fill a journal, and feed it to a server."""

from spiralwatch.config.site import Influx
from spiralwatch.health import Health
from spiralwatch.reading import Reading
from spiralwatch.storage.influx.api import InfluxApi
from spiralwatch.storage.influx.feed import InfluxFeed
from spiralwatch.storage.readings import ReadingLog
from tests.sender import START


def feed_to(server, journal, **settings):
    return InfluxFeed(InfluxApi(Influx(server.url, **settings)), journal, lambda: START, Health())


def store(journal, count, **values):
    readings = [Reading(seq, START + 60 * seq, rpm=5, **values) for seq in range(count)]
    ReadingLog(journal).append("ondas", "s", readings)


def drain(feed):
    while feed.step():
        pass


def count(influx, measurement="reading", field="seq", database="pumps"):
    rows = influx.query(f"SELECT count({field}) FROM {measurement}", database)
    return rows[0]["count"] if rows else 0
