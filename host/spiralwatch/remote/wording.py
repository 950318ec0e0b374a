"""How an offer stands, for a person."""

from spiralwatch.remote.offers import Standing

_STATES = {
    "pending": "pending, until serve reaches the board",
    "fetching": "being fetched",
    "waiting": "checked, and the board restarts after its next reading",
    "trying": "on trial",
    "postponed": "to be tried again",
    "done": "in use",
    "refused": "REFUSED",
    "rolled_back": "ROLLED BACK",
    "cancelled": "cancelled",
    "held": "held back, as the board was flashed later with others (see update --settings)",
    "spare": "in use, but the new Wi-Fi or broker does not work yet and is kept as a spare",
}


def describe(kind: str, standing: Standing) -> str:
    percent = f", {standing.percent} %" if standing.percent else ""
    reason = f": {standing.reason}" if standing.reason else ""
    return f"{kind} {standing.offered} {_STATES[standing.state]}{percent}{reason}"
